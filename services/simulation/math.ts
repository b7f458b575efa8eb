/** Vectors, rotations and poses as plain values. No function changes its arguments. */
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";

/** As a sender may write it: what is left out is zero. */
export type VectorInput = Readonly<Partial<Vector3>>;
export interface PoseInput {
  readonly Position?: VectorInput;
  readonly Orientation?: Readonly<Partial<Quaternion>>;
}

const vector = (X = 0, Y = 0, Z = 0): Vector3 => ({ X, Y, Z });

/** Arithmetic on `{ X, Y, Z }` vectors. No function changes its arguments. */
export const vec = {
  /** A vector of these parts. One that is left out is 0. */
  of: vector,
  /** A whole vector from a partial one, with 0 for each missing part. */
  from: (v: VectorInput = {}): Vector3 => vector(v.X, v.Y, v.Z),
  /** The sum `a + b`. */
  add: (a: Vector3, b: Vector3): Vector3 => vector(a.X + b.X, a.Y + b.Y, a.Z + b.Z),
  /** The difference `a - b`. */
  sub: (a: Vector3, b: Vector3): Vector3 => vector(a.X - b.X, a.Y - b.Y, a.Z - b.Z),
  /** The vector with each part multiplied by `by`. */
  scale: (v: Vector3, by: number): Vector3 => vector(v.X * by, v.Y * by, v.Z * by),
  /** The scalar product, which is 0 for vectors at right angles. */
  dot: (a: Vector3, b: Vector3): number => a.X * b.X + a.Y * b.Y + a.Z * b.Z,
  /** The vector product `a × b`, by the right-hand rule. */
  cross: (a: Vector3, b: Vector3): Vector3 =>
    vector(a.Y * b.Z - a.Z * b.Y, a.Z * b.X - a.X * b.Z, a.X * b.Y - a.Y * b.X),
  /** The Euclidean length. */
  length: (v: Vector3): number => Math.sqrt(v.X * v.X + v.Y * v.Y + v.Z * v.Z),
  /** Zero stays zero. */
  unit: (v: Vector3): Vector3 => vec.scale(v, 1 / (vec.length(v) || 1)),
};

/** Arithmetic on rotations, as quaternions of length one. */
export const quat = {
  /** Of length one. All zeros, which scenes use for "unset", is no rotation. */
  from({ X = 0, Y = 0, Z = 0, W = 0 }: Readonly<Partial<Quaternion>> = {}): Quaternion {
    const length = Math.sqrt(X * X + Y * Y + Z * Z + W * W);
    return length === 0 ? { X: 0, Y: 0, Z: 0, W: 1 } : { X: X / length, Y: Y / length, Z: Z / length, W: W / length };
  },
  /** The rotation about an axis of any length, by the right-hand rule. */
  about: (axis: VectorInput, radians: number): Quaternion => ({
    ...vec.scale(vec.unit(vec.from(axis)), Math.sin(radians / 2)),
    W: Math.cos(radians / 2),
  }),
  /** `b`, then `a`. */
  multiply: (a: Quaternion, b: Quaternion): Quaternion => ({
    X: a.W * b.X + a.X * b.W + a.Y * b.Z - a.Z * b.Y,
    Y: a.W * b.Y - a.X * b.Z + a.Y * b.W + a.Z * b.X,
    Z: a.W * b.Z + a.X * b.Y - a.Y * b.X + a.Z * b.W,
    W: a.W * b.W - a.X * b.X - a.Y * b.Y - a.Z * b.Z,
  }),
  /** The rotation that undoes this one. */
  invert: ({ X, Y, Z, W }: Quaternion): Quaternion => ({ X: -X, Y: -Y, Z: -Z, W }),
  /** The vector `v` after the rotation `q`. */
  rotate(q: Quaternion, v: Vector3): Vector3 {
    const x = 2 * (q.Y * v.Z - q.Z * v.Y);
    const y = 2 * (q.Z * v.X - q.X * v.Z);
    const z = 2 * (q.X * v.Y - q.Y * v.X);
    return vector(
      v.X + q.W * x + q.Y * z - q.Z * y,
      v.Y + q.W * y + q.Z * x - q.X * z,
      v.Z + q.W * z + q.X * y - q.Y * x,
    );
  },
};

/** Arithmetic on poses, each a position and an orientation. */
export const pose = {
  /** A whole pose from a partial one. The default is the origin, with no rotation. */
  from: ({ Position, Orientation }: PoseInput = {}): Pose => ({
    Position: vec.from(Position),
    Orientation: quat.from(Orientation),
  }),
  /** A point of the frame, in the frame's surroundings. */
  apply: (frame: Pose, point: Vector3): Vector3 => vec.add(frame.Position, quat.rotate(frame.Orientation, point)),
  /** Takes a pose that is relative to `frame`, and gives it in the frame that `frame` itself is given in. */
  compose: (frame: Pose, local: Pose): Pose => ({
    Position: pose.apply(frame, local.Position),
    Orientation: quat.multiply(frame.Orientation, local.Orientation),
  }),
  /** The pose that undoes this one under `compose`. */
  invert(frame: Pose): Pose {
    const Orientation = quat.invert(frame.Orientation);
    return { Position: quat.rotate(Orientation, vec.scale(frame.Position, -1)), Orientation };
  },
  /** `other` as seen from `frame`. */
  relative: (frame: Pose, other: Pose): Pose => pose.compose(pose.invert(frame), other),
  /** Within `tolerance` metres, and about as many radians. */
  near({ Position: p, Orientation: q }: Pose, other: Pose, tolerance: number): boolean {
    const turn = quat.multiply(quat.invert(q), other.Orientation);
    return vec.length(vec.sub(p, other.Position)) <= tolerance && 2 * vec.length(turn) <= tolerance + 1e-12;
  },
};

export const ZERO: Vector3 = Object.freeze(vector());
export const X_AXIS: Vector3 = Object.freeze(vector(1, 0, 0));
export const Y_AXIS: Vector3 = Object.freeze(vector(0, 1, 0));
export const IDENTITY: Pose = Object.freeze(pose.from());

/** The rotation that takes X to `axis`, and Y as near to `normal` as it can. A zero `axis` stands for X. */
export function frameOf(axis: Vector3, normal: Vector3 = ZERO): Quaternion {
  const x = vec.length(axis) === 0 ? X_AXIS : vec.unit(axis);
  const swing = x.X < -0.999999 ? quat.about(Y_AXIS, Math.PI) : quat.from({ ...vec.cross(X_AXIS, x), W: 1 + x.X });
  const { Y, Z } = quat.rotate(quat.invert(swing), normal);
  return Math.hypot(Y, Z) < 1e-9 ? swing : quat.multiply(swing, quat.about(X_AXIS, Math.atan2(Z, Y)));
}
