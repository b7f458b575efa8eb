import type { StateOf } from "dsshost";
import type { ChassisSpeeds, SwerveDrive } from "dsshost/contracts";
import { clamp } from "./geometry.js";

export type SwerveLimits = StateOf<typeof SwerveDrive>["Limits"];

/**
 * The speeds nearest to `wanted` that may follow `present` after `seconds`. Both are in the robot's frame as it is now.
 * The change keeps its direction, so a straight line stays straight.
 */
export function limitSpeeds(
  present: ChassisSpeeds,
  wanted: ChassisSpeeds,
  limits: SwerveLimits & {
    /** The speed in m/s at which the motors can accelerate no further. */
    readonly TopSpeed: number;
  },
  seconds: number,
): ChassisSpeeds {
  const [x, y] = [wanted.Vx - present.Vx, wanted.Vy - present.Vy];
  const change = Math.hypot(x, y);
  const shareOf = (limit: number, needed: number) => (needed > limit * seconds ? (limit * seconds) / needed : 1);
  // The motors' back-EMF opposes only the part of the motion that the change adds to.
  const speedAlong = change === 0 ? 0 : Math.max(0, (present.Vx * x + present.Vy * y) / change);
  const share = Math.min(
    shareOf(limits.Acceleration * Math.max(0, 1 - speedAlong / limits.TopSpeed), change),
    shareOf(limits.Skid, change),
    shareOf(limits.TiltForward, Math.abs(x)),
    shareOf(limits.TiltSideways, Math.abs(y)),
  );
  return {
    Vx: present.Vx + x * share,
    Vy: present.Vy + y * share,
    Omega: present.Omega + clamp(wanted.Omega - present.Omega, limits.TurnAcceleration * seconds),
  };
}
