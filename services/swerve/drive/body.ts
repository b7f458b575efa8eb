/** The robot's entity. It stands on a skid with no friction, so that only its tyres hold it. */
import type { StateOf } from "dsshost";
import type { Pose2d, Translation2d } from "dsshost/contracts";
import { entity, shape, type Entity, type EntitySpec } from "dsshost/simulation";
import { poseToEngine, sizeFromEngine, sizeToEngine, toEngine } from "../axes.js";
import type { SimulatedSwerveDrive } from "./contract.js";

export type DriveState = StateOf<typeof SimulatedSwerveDrive>;

const SKID_HEIGHT = 0.02;
export const BUMPER_TOP = 0.2;
const BLUE = { X: 0.16, Y: 0.33, Z: 0.85, W: 1 };
const DARK = { X: 0.15, Y: 0.16, Z: 0.19, W: 1 };
const WHITE = { X: 0.95, Y: 0.95, Z: 0.95, W: 1 };

export function describeRobot(name: string, { Length, Width, Robot }: DriveState, pose: Pose2d): EntitySpec[] {
  const layer = (Name: string, from: number, to: number, friction: number) =>
    shape.box(...sizeToEngine(Length, Width, to - from), {
      Name,
      LocalPose: { Position: toEngine({ X: 0, Y: 0, Z: (from + to) / 2 }) },
      Material: { DynamicFriction: friction, StaticFriction: friction, Restitution: 0.05 },
      DiffuseColor: friction === 0 ? DARK : BLUE,
    });
  const plate = (share: number, X: number, DiffuseColor: typeof DARK, height: number) =>
    shape.box(...sizeToEngine(Length * share, Width * 0.8, height), {
      LocalPose: { Position: toEngine({ X: Length * X, Y: 0, Z: BUMPER_TOP + height / 2 }) },
      DiffuseColor,
      IsSolid: false,
    });
  return entity({
    name,
    pose: poseToEngine(pose),
    mass: Robot.Mass,
    flags: ["Dynamic", "DisableRotationX", "DisableRotationZ", "DisableSleeping"],
    shapes: [
      layer("Bumpers", SKID_HEIGHT, BUMPER_TOP, 0.5),
      layer("Skid", 0, SKID_HEIGHT, 0),
      plate(0.8, 0, DARK, 0.02),
      plate(0.08, 0.36, WHITE, 0.04),
    ],
  });
}

/** Its length and its width. */
export const sizeOfRobot = (robot: Entity): Translation2d => sizeFromEngine(robot.parts[0]!.shapes[0]!.size);
