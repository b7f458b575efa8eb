/** The frame of competition robotics: X forward, Y left, Z up, counter-clockwise positive, SI units. */
import { t, type ValueOf } from "dsshost";

/** The bounds are far beyond any robot. They are there to refuse NaN and infinity. */
const signed = (most: number, unit: string) => t.double({ default: 0, minimum: -most, maximum: most, unit });

const Coordinate = signed(1e4, "m");
export const Angle = signed(1e6, "rad");
export const Speed = signed(100, "m/s");

/** A point or an offset on the floor, with X forward and Y to the left. */
export const Translation2d = t.struct("Translation2d", {
  /** Metres forward. */
  X: Coordinate,
  /** Metres to the left. */
  Y: Coordinate,
});
export type Translation2d = ValueOf<typeof Translation2d>;

/** A point or an offset, with X forward, Y to the left and Z up. */
export const Translation3d = t.struct("Translation3d", {
  /** Metres forward. */
  X: Coordinate,
  /** Metres to the left. */
  Y: Coordinate,
  /** Metres up. */
  Z: Coordinate,
});
export type Translation3d = ValueOf<typeof Translation3d>;

/** Where a robot is on the floor, and which way it faces. */
export const Pose2d = t.struct("Pose2d", {
  /** Metres forward. */
  X: Coordinate,
  /** Metres to the left. */
  Y: Coordinate,
  /** Radians counter-clockwise from the X axis. */
  Heading: Angle,
});
export type Pose2d = ValueOf<typeof Pose2d>;

/** The velocity of a robot's body on the floor. */
export const ChassisSpeeds = t.struct("ChassisSpeeds", {
  /** Forward, in m/s. */
  Vx: Speed,
  /** To the left, in m/s. */
  Vy: Speed,
  /** Counter-clockwise, in rad/s. */
  Omega: signed(1000, "rad/s"),
});
export type ChassisSpeeds = ValueOf<typeof ChassisSpeeds>;

/** How fast one steered wheel rolls, and where it points. */
export const SwerveModuleState = t.struct("SwerveModuleState", {
  /** Of the wheel over the floor, in m/s. */
  Speed,
  /** Radians counter-clockwise from the robot's forward. */
  Angle,
});
export type SwerveModuleState = ValueOf<typeof SwerveModuleState>;

/** The same shapes without bounds, for what a service reports: a reading must get through whatever it is. */
const any = (unit: string) => t.double({ default: 0, unit });
export const Reported = {
  Point: t.struct("ReportedPoint", { X: any("m"), Y: any("m"), Z: any("m") }),
  Pose: t.struct("ReportedPose", { X: any("m"), Y: any("m"), Heading: any("rad") }),
  Speeds: t.struct("ReportedSpeeds", { Vx: any("m/s"), Vy: any("m/s"), Omega: any("rad/s") }),
  Module: t.struct("ReportedModule", { Speed: any("m/s"), Angle: any("rad") }),
};
