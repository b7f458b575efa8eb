/** What moves: odometry and joints outwards, and twists inwards. */
import { defineRosTopic, defineTwistCommand, Fault, type RosSource } from "dsshost";
import { ArticulatedArm, Drive, Odometry, SwerveDrive } from "dsshost/contracts";
import type { ChassisSpeeds, Joint, Pose2d } from "dsshost/contracts";
import { SimulationEngine } from "../../simulation/engine/contract.js";
import { planarPose, robotFrame, TF, transform, type RosPose } from "./frames.js";
import { truePoses, WORLD } from "./true-poses.js";

type Source = Omit<RosSource, "client">;

const ODOMETRY = { name: "odom", type: "nav_msgs/msg/Odometry", isDefault: true } as const;

/** Odometry belongs to the robot of the drive that it follows, whatever its own path. */
function driveOf({ partnerPath, frameOf, frame }: Source): { frame: string } {
  const path = partnerPath("Drive");
  return { frame: path === undefined ? frame : frameOf(path) };
}

const odometry = (source: Source, pose: Pose2d, { Vx, Vy, Omega }: ChassisSpeeds, time?: Date) => ({
  header: source.header(time, robotFrame(driveOf(source), "odom")),
  child_frame_id: robotFrame(driveOf(source), "base_link"),
  pose: { pose: planarPose(pose) },
  twist: { twist: { linear: { x: Vx, y: Vy }, angular: { z: Omega } } },
});

/** Where odom lies in the world, if the robot that is estimated at `pose` is truly at `truth`. It stays level. */
function originOf(pose: Pose2d, { position, orientation: { x, y, z, w } }: RosPose): RosPose {
  const Heading = Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)) - pose.Heading;
  const [cos, sin] = [Math.cos(Heading), Math.sin(Heading)];
  const [X, Y] = [position.x - cos * pose.X + sin * pose.Y, position.y - sin * pose.X - cos * pose.Y];
  return { ...planarPose({ X, Y, Heading }), position: { x: X, y: Y, z: position.z } };
}

/** As in REP 105, the simulator plays the part of localization: it corrects the drift, between world and odom. */
async function odomToBase(source: Source, pose: Pose2d, time?: Date) {
  const drive = driveOf(source);
  const header = source.header(time, robotFrame(drive, "odom"));
  const transforms = [transform(header, robotFrame(drive, "base_link"), planarPose(pose))];
  for (const engine of source.clientsOf(SimulationEngine)) {
    const truth = (await truePoses(engine, source)).get(drive.frame)?.base;
    if (truth) transforms.push(transform({ ...header, frame_id: WORLD }, header.frame_id, originOf(pose, truth)));
  }
  return { transforms };
}

defineRosTopic(Odometry, {
  ...ODOMETRY,
  convert: ({ Pose, Speeds, TimeStamp }, source) => odometry(source, Pose, Speeds, TimeStamp),
});
defineRosTopic(Odometry, { ...TF, convert: ({ Pose, TimeStamp }, source) => odomToBase(source, Pose, TimeStamp) });

defineRosTopic(SwerveDrive, {
  ...ODOMETRY,
  on: "report",
  convert: ({ OdometryPose, Speeds }, source) => odometry(source, OdometryPose, Speeds),
});
defineRosTopic(SwerveDrive, {
  ...TF,
  on: "report",
  convert: ({ OdometryPose }, source) => odomToBase(source, OdometryPose),
});

/** The contract holds a joint's target and no reading. A joint's own axis is X. */
function positionOf({ State: { Linear, Angular } }: Joint): number | undefined {
  if (Angular !== undefined && Angular.TwistMode !== "Locked") {
    return 2 * Math.atan2(Angular.DriveTargetOrientation.X, Angular.DriveTargetOrientation.W);
  }
  return Linear !== undefined && Linear.XMotionMode !== "Locked" ? Linear.DriveTargetPosition.X : undefined;
}

defineRosTopic(ArticulatedArm, {
  name: "joint_states",
  type: "sensor_msgs/msg/JointState",
  isDefault: true,
  convert({ Joints }, { header }) {
    const moving = Joints.filter((joint) => positionOf(joint) !== undefined);
    const name = moving.map((joint) => joint.State.Name ?? `joint${Joints.indexOf(joint)}`);
    return { header: header(), name, position: moving.map(positionOf) };
  },
});

defineTwistCommand(Drive, async ({ linear, angular }, drive, options) => {
  // Zero power needs no calibration, so every drive takes it.
  if (linear.x === 0 && angular.z === 0) return drive.setDrivePower({ LeftWheelPower: 0, RightWheelPower: 0 }, options);
  const askedAt = performance.now();
  const { DistanceBetweenWheels } = await drive.get({}, options);
  if (DistanceBetweenWheels === 0 && angular.z !== 0) {
    throw new Fault("ActionNotSupported", "This drive needs DistanceBetweenWheels in its state to turn at a rate");
  }
  const turn = (angular.z * DistanceBetweenWheels) / 2;
  const timeout = Math.max(1, options.timeout! - (performance.now() - askedAt));
  const speeds = { LeftWheelSpeed: linear.x - turn, RightWheelSpeed: linear.x + turn };
  return drive.setDriveSpeed(speeds, { ...options, timeout });
});

defineTwistCommand(SwerveDrive, ({ linear, angular }, swerve, options) =>
  swerve.drive({ Vx: linear.x, Vy: linear.y, Omega: angular.z }, options),
);
