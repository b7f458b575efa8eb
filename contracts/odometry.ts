import { contract, op, t } from "dsshost";
import { TimeStamp } from "./fields.js";
import { Pose2d, Reported } from "./swerve-geometry.js";

const id = "urn:dsshost:2026/12/odometry";

/** Where a robot believes itself to be on the floor, and how fast it moves. Each estimate is announced as a replace. */
export const Odometry = contract({
  id,
  description: "A robot's estimate of its own motion. X is forward, Y left, and counter-clockwise positive",
  state: t.struct(
    "OdometryState",
    {
      TimeStamp,
      Pose: t.field(Reported.Pose, { default: {}, description: "From where it started, or as setPose placed it" }),
      Speeds: t.field(Reported.Speeds, { default: {}, description: "Measured, in the robot's frame" }),
    },
    { namespace: id },
  ),
  operations: {
    /** Tells the robot where it is. Subscribers also hear a replace with the new pose. */
    setPose: op.update(t.struct("SetPoseRequest", Pose2d.fields), {
      description: "Tells the robot where it is. Subscribers also hear a replace with the new pose",
    }),
  },
});
