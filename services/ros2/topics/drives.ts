/** What moves: odometry and joints outwards, and twists inwards. */
import { defineRosTopic, defineTwistCommand, Fault, type RosSource } from "dsshost";
import { ArticulatedArm, Drive, Odometry, SwerveDrive } from "dsshost/contracts";
import type { ChassisSpeeds, Joint, Pose2d } from "dsshost/contracts";
import { planarPose, robotFrame, TF, transform } from "./frames.js";

type Source = Pick<RosSource, "frame" | "entity" | "header">;

const ODOMETRY = { name: "odom", type: "nav_msgs/msg/Odometry", isDefault: true } as const;

const odometry = (source: Source, pose: Pose2d, { Vx, Vy, Omega }: ChassisSpeeds, time?: Date) => ({
  header: source.header(time, robotFrame(source, "odom")),
  child_frame_id: robotFrame(source, "base_link"),
  pose: { pose: planarPose(pose) },
  twist: { twist: { linear: { x: Vx, y: Vy }, angular: { z: Omega } } },
});

const odomToBase = (source: Source, pose: Pose2d, time?: Date) => ({
  transforms: [
    transform(source.header(time, robotFrame(source, "odom")), robotFrame(source, "base_link"), planarPose(pose)),
  ],
});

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
