/** The one place where the field's axes (X forward, Y left, Z up) meet the engine's (Y up, and Z to the right of X). */
import type { ChassisSpeeds, Pose, Pose2d, Translation2d, Translation3d, Vector3 } from "dsshost/contracts";
import { quat, type Body, type World } from "dsshost/simulation";

export const toEngine = ({ X, Y, Z = 0 }: Translation2d & { readonly Z?: number }): Vector3 => ({ X, Y: Z, Z: 0 - Y });

export const fromEngine = ({ X, Y, Z }: Vector3): Translation3d => ({ X, Y: 0 - Z, Z: Y });

/** For a box's extents, which have no sign. */
export const sizeToEngine = (length: number, width: number, height: number): [number, number, number] => [
  length,
  height,
  width,
];

export const sizeFromEngine = ({ X, Y, Z }: Vector3): Translation3d => ({ X, Y: Z, Z: Y });

export const poseToEngine = (pose: Pose2d, height = 0): Pose => ({
  Position: toEngine({ ...pose, Z: height }),
  Orientation: quat.about({ Y: 1 }, pose.Heading),
});

export function poseFromEngine({ Position, Orientation }: Pose): Pose2d {
  const { X, Y } = fromEngine(Position);
  const forward = fromEngine(quat.rotate(Orientation, toEngine({ X: 1, Y: 0 })));
  return { X, Y, Heading: Math.atan2(forward.Y, forward.X) };
}

/** Field-relative, with the vertical speed. */
export function speedsOf(body: Body): ChassisSpeeds & { readonly Vz: number } {
  const { X, Y, Z } = fromEngine(body.velocity);
  return { Vx: X, Vy: Y, Vz: Z, Omega: fromEngine(body.angularVelocity).Z };
}

/** In m/s², downwards. */
export const gravityOf = (world: World): number => 0 - fromEngine(world.gravity).Z;
