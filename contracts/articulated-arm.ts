import { contract, op, t } from "dsshost";
import { AxisAngle, Joint, Pose, Vector3 } from "./physical-model.js";

const id = "http://schemas.microsoft.com/2006/06/articulatedarm.html";
const JointName = t.string();

export const ArticulatedArm = contract({
  id,
  description: "A chain of joints with an end effector",
  state: t.struct(
    "ArticulatedArmState",
    { Joints: t.list(Joint, { default: [] }), EndEffectorPose: Pose },
    { namespace: id },
  ),
  operations: {
    setJointTargetPose: op.update(
      t.struct("SetJointTargetPoseRequest", { JointName, TargetPosition: Vector3, TargetOrientation: AxisAngle }),
    ),
    setJointTargetVelocity: op.update(
      t.struct("SetJointTargetVelocityRequest", {
        JointName,
        TargetVelocity: t.field(Vector3, { default: {}, description: "In m/s or rad/s, as the joint slides or turns" }),
      }),
    ),
    setEndEffectorPose: op.update(t.struct("SetEndEffectorPoseRequest", { EndEffectorPose: Pose })),
    getEndEffectorPose: op.query(
      t.struct("GetEndEffectorPoseRequest", {}),
      t.struct("GetEndEffectorPoseResponse", { EndEffectorPose: Pose }),
    ),
  },
});
