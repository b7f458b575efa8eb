import { contract, op, t } from "dsshost";
import { AxisAngle, Joint, Pose, Vector3 } from "./physical-model.js";

const id = "http://schemas.microsoft.com/2006/06/articulatedarm.html";
const JointName = t.string();

/** A robot arm: a chain of joints with an end effector. Command single joints, or the end effector's pose. */
export const ArticulatedArm = contract({
  id,
  description: "A chain of joints with an end effector",
  state: t.struct(
    "ArticulatedArmState",
    { Joints: t.list(Joint, { default: [] }), EndEffectorPose: Pose },
    { namespace: id },
  ),
  operations: {
    /** Moves one joint: a turning one to `TargetOrientation`, a sliding one to `TargetPosition`. */
    setJointTargetPose: op.update(
      t.struct("SetJointTargetPoseRequest", { JointName, TargetPosition: Vector3, TargetOrientation: AxisAngle }),
    ),
    /** Runs one joint at a velocity, in m/s if it slides and in rad/s if it turns. */
    setJointTargetVelocity: op.update(
      t.struct("SetJointTargetVelocityRequest", {
        JointName,
        TargetVelocity: t.field(Vector3, { default: {}, description: "In m/s or rad/s, as the joint slides or turns" }),
      }),
    ),
    /** Moves the joints so that the end effector reaches this pose. */
    setEndEffectorPose: op.update(t.struct("SetEndEffectorPoseRequest", { EndEffectorPose: Pose })),
    /** Gives the end effector's present position, in metres, and its orientation. */
    getEndEffectorPose: op.query(
      t.struct("GetEndEffectorPoseRequest", {}),
      t.struct("GetEndEffectorPoseResponse", { EndEffectorPose: Pose }),
    ),
  },
});
