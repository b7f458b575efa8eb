/** Inertia tensors: turning them, adding them up, and finding their principal axes. */
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { IDENTITY, pose, quat, vec } from "../math.js";

/** A symmetric matrix, as its rows. */
export type Tensor = readonly [Vector3, Vector3, Vector3];

/** A mass with its principal moments of inertia. */
export interface Inertial {
  readonly mass: number;
  /** The centre of mass, turned to the principal axes. */
  readonly frame: Pose;
  readonly moments: Vector3;
}

const NAMES = ["X", "Y", "Z"] as const;
const AXES = NAMES.map((name) => vec.from({ [name]: 1 }));
const JACOBI_SWEEPS = 8;

const times = (tensor: Tensor, v: Vector3): Vector3 => vec.of(...tensor.map((row) => vec.dot(row, v)));

/** Diagonalises by Jacobi rotations. */
export function principalAxes(tensor: Tensor): { moments: Vector3; Orientation: Quaternion } {
  let { Orientation } = IDENTITY;
  const entry = (row: number, column: number): number =>
    vec.dot(quat.rotate(Orientation, AXES[row]!), times(tensor, quat.rotate(Orientation, AXES[column]!)));
  for (let round = 0; round < 3 * JACOBI_SWEEPS; round++) {
    const [a, b] = [(round + 1) % 3, (round + 2) % 3];
    const angle = Math.atan((2 * entry(a, b)) / (entry(a, a) - entry(b, b))) / 2 || 0;
    Orientation = quat.from(quat.multiply(Orientation, quat.about(AXES[round % 3]!, angle)));
  }
  return { moments: vec.of(entry(0, 0), entry(1, 1), entry(2, 2)), Orientation };
}

/** Joins masses whose frames are given in one common frame. Their total must be positive. */
export function combined(parts: readonly Inertial[]): Inertial {
  const mass = parts.reduce((sum, part) => sum + part.mass, 0);
  const Position = parts.map((part) => vec.scale(part.frame.Position, part.mass / mass)).reduce(vec.add);
  const row = (axis: Vector3): Vector3 =>
    parts
      .map(({ mass, frame, moments }) => {
        const { X, Y, Z } = quat.rotate(pose.invert(frame).Orientation, axis);
        const own = quat.rotate(frame.Orientation, vec.of(X * moments.X, Y * moments.Y, Z * moments.Z));
        const arm = vec.sub(frame.Position, Position);
        return vec.add(own, vec.scale(vec.cross(arm, vec.cross(axis, arm)), mass));
      })
      .reduce(vec.add);
  const { moments, Orientation } = principalAxes([row(AXES[0]!), row(AXES[1]!), row(AXES[2]!)]);
  return { mass, frame: { Position, Orientation }, moments };
}
