/** The frame of competition robotics: X forward, Y left, Z up, counter-clockwise positive, SI units. */
import { t, type ValueOf } from "dsshost";

/** The bounds are far beyond any robot. They are there to refuse NaN and infinity. */
const signed = (most: number, unit: string) => t.double({ default: 0, minimum: -most, maximum: most, unit });

const Coordinate = signed(1e4, "m");
export const Angle = signed(1e6, "rad");
export const Speed = signed(100, "m/s");

export const Translation2d = t.struct("Translation2d", { X: Coordinate, Y: Coordinate });
export type Translation2d = ValueOf<typeof Translation2d>;

export const Translation3d = t.struct("Translation3d", { X: Coordinate, Y: Coordinate, Z: Coordinate });
export type Translation3d = ValueOf<typeof Translation3d>;

export const Pose2d = t.struct("Pose2d", { X: Coordinate, Y: Coordinate, Heading: Angle });
export type Pose2d = ValueOf<typeof Pose2d>;

export const ChassisSpeeds = t.struct("ChassisSpeeds", { Vx: Speed, Vy: Speed, Omega: signed(1000, "rad/s") });
export type ChassisSpeeds = ValueOf<typeof ChassisSpeeds>;

export const SwerveModuleState = t.struct("SwerveModuleState", { Speed, Angle });
export type SwerveModuleState = ValueOf<typeof SwerveModuleState>;

/** The same shapes without bounds, for what a service reports: a reading must get through whatever it is. */
const any = (unit: string) => t.double({ default: 0, unit });
export const Reported = {
  Point: t.struct("ReportedPoint", { X: any("m"), Y: any("m"), Z: any("m") }),
  Pose: t.struct("ReportedPose", { X: any("m"), Y: any("m"), Heading: any("rad") }),
  Speeds: t.struct("ReportedSpeeds", { Vx: any("m/s"), Vy: any("m/s"), Omega: any("rad/s") }),
  Module: t.struct("ReportedModule", { Speed: any("m/s"), Angle: any("rad") }),
};
