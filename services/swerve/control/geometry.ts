/** Plane geometry on plain values. No function changes its arguments. */
import type { ChassisSpeeds, Pose2d, Translation2d } from "dsshost/contracts";

export const AT_REST: ChassisSpeeds = Object.freeze({ Vx: 0, Vy: 0, Omega: 0 });
export const ORIGIN: Pose2d = Object.freeze({ X: 0, Y: 0, Heading: 0 });

export const clamp = (value: number, limit: number): number => Math.min(limit, Math.max(-limit, value));

export const mean = (values: readonly number[]): number => values.reduce((sum, one) => sum + one, 0) / values.length;

export const distance = (a: Translation2d, b: Translation2d = ORIGIN): number => Math.hypot(a.X - b.X, a.Y - b.Y);

/** The same direction, from -π to π. */
export const wrapAngle = (radians: number): number => radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));

export function rotate({ X, Y }: Translation2d, radians: number): Translation2d {
  const cos = Math.cos(radians);
  const sin = Math.sin(radians);
  return { X: X * cos - Y * sin, Y: X * sin + Y * cos };
}

/** A point of the frame, in the frame's surroundings. */
export function place(frame: Pose2d, point: Translation2d): Translation2d {
  const { X, Y } = rotate(point, frame.Heading);
  return { X: frame.X + X, Y: frame.Y + Y };
}

export function compose(frame: Pose2d, local: Pose2d): Pose2d {
  const { X, Y } = place(frame, local);
  return { X, Y, Heading: wrapAngle(frame.Heading + local.Heading) };
}

/** `other` as seen from `frame`. */
export function relative(frame: Pose2d, other: Pose2d): Pose2d {
  const { X, Y } = rotate({ X: other.X - frame.X, Y: other.Y - frame.Y }, -frame.Heading);
  return { X, Y, Heading: wrapAngle(other.Heading - frame.Heading) };
}

/** From the frame of a robot with that heading to the field's. */
export function toFieldFrame({ Vx, Vy, Omega }: ChassisSpeeds, heading: number): ChassisSpeeds {
  const { X, Y } = rotate({ X: Vx, Y: Vy }, heading);
  return { Vx: X, Vy: Y, Omega };
}

/** From the field's frame to that of a robot with that heading. */
export const toRobotFrame = (speeds: ChassisSpeeds, heading: number): ChassisSpeeds => toFieldFrame(speeds, -heading);

/** The length of an arc's chord, as a share of the arc's. */
export const chordRatio = (turn: number): number => (Math.abs(turn) < 1e-9 ? 1 : Math.sin(turn / 2) / (turn / 2));

/** Where a robot is after holding speeds in its own frame for a time. */
export function followArc(from: Pose2d, { Vx, Vy, Omega }: ChassisSpeeds, seconds: number): Pose2d {
  const turn = Omega * seconds;
  const scale = seconds * chordRatio(turn);
  const { X, Y } = rotate({ X: Vx * scale, Y: Vy * scale }, turn / 2);
  return compose(from, { X, Y, Heading: turn });
}
