/** What a camera sees at one moment, as plain numbers. Taking it is quick, and another thread can draw it. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, quat, vec, Y_AXIS } from "../../math.js";
import type { Mesh } from "../../scene/meshes.js";
import type { Shape } from "../../scene/shapes.js";
import type { Entity } from "../../world/entity.js";
import type { Lens } from "./rasterizer.js";
import type { Solid } from "./tessellate.js";

const TO_DEFAULT_SUN = vec.unit(vec.of(0.4, 0.8, 0.45));
const KINDS = ["Box", "Sphere", "Capsule", "Cylinder", "Plane", "ConvexMesh", "TriangleMesh"] as const;
const NUMBERS_PER_SHAPE = 17;

/** Directions and poses are in the camera's frame. */
export interface Scene {
  readonly lens: Lens;
  readonly up: Vector3;
  readonly toSun: Vector3;
  /** `shapesOf` reads it. Objects would take far longer to send to a thread. */
  readonly shapes: Float64Array;
  readonly meshes: readonly Mesh[];
}

export type PlacedShape = Solid & Pick<Shape, "color"> & { readonly place: Pose };

const sharedMeshes = new WeakMap<Mesh, Mesh>();

/** A thread reads shared memory in place, so a mesh is copied once and not for each frame. */
function shared(mesh: Mesh): Mesh {
  if (!sharedMeshes.has(mesh)) {
    const vertices = new Float32Array(new SharedArrayBuffer(4 * mesh.vertices.length));
    const indices = new Uint32Array(new SharedArrayBuffer(4 * mesh.indices.length));
    vertices.set(mesh.vertices);
    indices.set(mesh.indices);
    sharedMeshes.set(mesh, { vertices, indices });
  }
  return sharedMeshes.get(mesh)!;
}

/** The camera's own shapes are left out. */
export function captureScene(camera: Entity, eye: Pose, lens: Lens): Scene {
  const entities = [...camera.world.entities];
  const view = pose.invert(eye);
  const sun = entities.find(({ type, spec }) => type === "LightSourceEntity" && spec.Fields?.includes(">Directional<"));
  const numbers: number[] = [];
  const meshes: Mesh[] = [];
  for (const part of entities.flatMap((entity) => (entity === camera ? [] : entity.parts))) {
    const frame = pose.compose(view, part.pose);
    for (const { isVisible, pose: own, kind, size, radius, mesh, color } of part.shapes) {
      if (!isVisible) continue;
      const { Position: at, Orientation: turn } = pose.compose(frame, own);
      numbers.push(KINDS.indexOf(kind), mesh ? meshes.push(shared(mesh)) - 1 : -1, size.X, size.Y, size.Z, radius);
      numbers.push(color.X, color.Y, color.Z, color.W, at.X, at.Y, at.Z, turn.X, turn.Y, turn.Z, turn.W);
    }
  }
  const toSun = quat.rotate(view.Orientation, sun ? quat.rotate(sun.pose.Orientation, Y_AXIS) : TO_DEFAULT_SUN);
  return { lens, up: quat.rotate(view.Orientation, Y_AXIS), toSun, shapes: Float64Array.from(numbers), meshes };
}

export function shapesOf({ shapes, meshes }: Scene): PlacedShape[] {
  let at = 0;
  const next = (): number => shapes[at++]!;
  const three = (): Vector3 => ({ X: next(), Y: next(), Z: next() });
  const four = () => ({ X: next(), Y: next(), Z: next(), W: next() });
  return Array.from({ length: shapes.length / NUMBERS_PER_SHAPE }, () => ({
    kind: KINDS[next()]!,
    mesh: meshes[next()],
    size: three(),
    radius: next(),
    color: four(),
    place: { Position: three(), Orientation: four() },
  }));
}
