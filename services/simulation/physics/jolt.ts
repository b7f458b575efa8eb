/**
 * Loads Jolt, and passes values to and from it. Objects made with `new` in its memory are never garbage-collected. A
 * value that a call returns lives in one static slot for that call: read it at once, and do not free it.
 */
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
// Its own entry for types does not resolve under Node's rules, so tsconfig.json points at the declarations.
import type Jolt from "jolt-physics";

export type { Jolt };
export type JoltModule = typeof Jolt;

/** Each world gets an instance of its own, so that worlds share neither memory nor a crash. */
export async function loadJolt(): Promise<JoltModule> {
  const loaded: unknown = await import("jolt-physics/wasm");
  return (loaded as { default: () => Promise<JoltModule> }).default();
}

export const fromVector = (v: Jolt.Vec3 | Jolt.RVec3): Vector3 => ({ X: v.GetX(), Y: v.GetY(), Z: v.GetZ() });
export const fromQuat = (q: Jolt.Quat): Quaternion => ({ X: q.GetX(), Y: q.GetY(), Z: q.GetZ(), W: q.GetW() });

/** Reusable arguments for Jolt's calls. Each is valid until the next one of its type is requested. */
export class Scratch {
  private readonly vectors: [Jolt.Vec3, Jolt.Vec3];
  private readonly position: Jolt.RVec3;
  private readonly rotation: Jolt.Quat;

  constructor(private readonly jolt: JoltModule) {
    this.vectors = [new jolt.Vec3(), new jolt.Vec3()];
    this.position = new jolt.RVec3();
    this.rotation = new jolt.Quat();
  }

  vector({ X, Y, Z }: Vector3, slot: 0 | 1 = 0): Jolt.Vec3 {
    this.vectors[slot].Set(X, Y, Z);
    return this.vectors[slot];
  }

  point({ X, Y, Z }: Vector3): Jolt.RVec3 {
    this.position.Set(X, Y, Z);
    return this.position;
  }

  quat({ X, Y, Z, W }: Quaternion): Jolt.Quat {
    this.rotation.Set(X, Y, Z, W);
    return this.rotation;
  }

  matrix({ Position, Orientation }: Pose): Jolt.RMat44 {
    return this.jolt.RMat44.prototype.sRotationTranslation(this.quat(Orientation), this.point(Position));
  }

  /** Frees all that `work` passes through `temporary`, however it ends. */
  scope<T>(work: (temporary: <Made>(made: Made) => Made) => T): T {
    const made: unknown[] = [];
    try {
      return work((object) => (made.push(object), object));
    } finally {
      for (const object of made.reverse()) this.jolt.destroy(object);
    }
  }
}
