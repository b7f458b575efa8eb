/**
 * The six-degree-of-freedom joint of MRDS. X is the connectors' JointAxis, about which it twists; Y is their
 * JointNormal.
 */
import type { InputOf } from "dsshost";
import type { EntityJointConnector, JointDriveProperties, JointProperties, Pose } from "dsshost/contracts";
import { checkFinite, checkRange } from "../checks.js";
import { frameOf, pose, quat, vec } from "../math.js";
import { frameOfEnd, type JointEnd, type JointPlan, type JointConstraints } from "./joint.js";
import { constrain, limitMotor, setStiffness, sixAxisImpulses, sixAxisSettings } from "./constraints.js";
import type { Space } from "./space.js";

export type SixAxisSpec = InputOf<typeof JointProperties>;

interface Axis {
  readonly mode: "Locked" | "Limited" | "Free" | undefined;
  readonly limits: readonly [number, number];
  readonly drive: InputOf<typeof JointDriveProperties> | undefined;
}

export const connectorFrame = (connector: InputOf<typeof EntityJointConnector> = {}): Pose => ({
  Position: vec.from(connector.JointConnectPoint),
  Orientation: frameOf(vec.from(connector.JointAxis), vec.from(connector.JointNormal)),
});

/** In Jolt's order: along X, Y and Z, then about them. */
function axesOf({ Linear: linear = {}, Angular: angular = {} }: SixAxisSpec): Axis[] {
  const either = (limit?: { readonly LimitThreshold?: number }): [number, number] => {
    const size = Math.abs(limit?.LimitThreshold ?? 0);
    return [-size, size];
  };
  const twist = [angular.LowerTwistLimit?.LimitThreshold ?? 0, angular.UpperTwistLimit?.LimitThreshold ?? 0] as const;
  const swingDrive = angular.SwingDrive ?? angular.SlerpDrive;
  return [
    { mode: linear.XMotionMode, limits: either(linear.MotionLimit), drive: linear.XDrive },
    { mode: linear.YMotionMode, limits: either(linear.MotionLimit), drive: linear.YDrive },
    { mode: linear.ZMotionMode, limits: either(linear.MotionLimit), drive: linear.ZDrive },
    { mode: angular.TwistMode, limits: twist, drive: angular.TwistDrive ?? angular.SlerpDrive },
    { mode: angular.Swing1Mode, limits: either(angular.Swing1Limit), drive: swingDrive },
    { mode: angular.Swing2Mode, limits: either(angular.Swing2Limit), drive: swingDrive },
  ];
}

function createConstraints(
  space: Space,
  axes: readonly Axis[],
  ends: JointPlan["ends"],
  frames: () => [Pose, Pose],
): JointConstraints {
  const { jolt, scratch } = space;
  const settings = sixAxisSettings(space, frames());
  axes.forEach(({ mode, limits }, axis) => {
    if (mode === "Free") settings.MakeFreeAxis(axis);
    if (mode === "Limited") settings.SetLimitedAxis(axis, ...limits);
  });
  const constraint = constrain(space, jolt.SixDOFConstraint, settings, ends);
  const moves = axes.map(({ mode = "Locked" }) => mode !== "Locked");
  axes.forEach(({ drive }, axis) => {
    if (!drive || !moves[axis]) return;
    const motor = constraint.GetMotorSettings(axis);
    setStiffness(
      space,
      motor.mSpringSettings,
      drive.Spring?.SpringCoefficient ?? 0,
      drive.Spring?.DamperCoefficient ?? 0,
    );
    limitMotor(motor, drive.ForceLimit || Infinity);
    constraint.SetMotorState(axis, drive.Mode === "Velocity" ? jolt.EMotorState_Velocity : jolt.EMotorState_Position);
  });
  // The joint's position is that of its first free axis, with rotation before translation.
  const measured = [3, 4, 5, 0, 1, 2].find((axis) => moves[axis]) ?? 3;
  const component = (["X", "Y", "Z"] as const)[measured % 3]!;
  return {
    constraints: [constraint],
    wraps: measured >= 3,
    position() {
      if (measured < 3) return pose.relative(...frames()).Position[component];
      const turn = constraint.GetRotationInConstraintSpace();
      return 2 * Math.atan(turn[`Get${component}`]() / turn.GetW());
    },
    impulses: () => sixAxisImpulses(constraint),
    setTargets({ Position, Velocity, Orientation, AngularVelocity }) {
      constraint.SetTargetPositionCS(scratch.vector(vec.from(Position)));
      constraint.SetTargetVelocityCS(scratch.vector(vec.from(Velocity)));
      constraint.SetTargetOrientationCS(scratch.quat(quat.from(Orientation)));
      constraint.SetTargetAngularVelocityCS(scratch.vector(vec.from(AngularVelocity)));
    },
  };
}

/** The ends are in the order of the connectors. */
export function planSixAxis(
  space: Space,
  spec: SixAxisSpec,
  name: string,
  ends: readonly [JointEnd, JointEnd],
): JointPlan {
  const { Connectors = [], Linear, Angular, MaximumForce = 0, MaximumTorque = 0 } = spec;
  const targets = {
    Position: Linear?.DriveTargetPosition,
    Velocity: Linear?.DriveTargetVelocity,
    Orientation: Angular?.DriveTargetOrientation,
    AngularVelocity: Angular?.DriveTargetVelocity,
  };
  const axes = axesOf(spec);
  checkFinite("Connectors", Connectors);
  checkFinite("DriveTarget", targets);
  for (const { mode, limits, drive } of axes) {
    if (mode === "Limited") checkRange("The upper LimitThreshold", limits[1], Math.max(limits[0], -1e9));
    checkRange("SpringCoefficient", drive?.Spring?.SpringCoefficient ?? 0, 0, 1e15);
    checkRange("DamperCoefficient", drive?.Spring?.DamperCoefficient ?? 0, 0, 1e15);
    checkRange("ForceLimit", drive?.ForceLimit ?? 0, 0, Infinity);
  }
  checkRange("MaximumForce", MaximumForce, 0, Infinity);
  checkRange("MaximumTorque", MaximumTorque, 0, Infinity);
  const locals = [connectorFrame(Connectors[0]), connectorFrame(Connectors[1])];
  const frames = () => ends.map((end, at) => pose.compose(frameOfEnd(end), locals[at]!)) as [Pose, Pose];
  return {
    name,
    kind: "SixAxis",
    ends,
    frames,
    span: axes.slice(0, 3).every(({ mode = "Locked" }) => mode === "Locked") ? 0 : undefined,
    targets,
    hasDrive: axes.some(({ mode = "Locked", drive }) => drive && mode !== "Locked"),
    collides: spec.EnableCollisions ?? false,
    breakForce: MaximumForce || Infinity,
    breakTorque: MaximumTorque || Infinity,
    outline: () => frames().map(({ Position }) => Position),
    createConstraints: () => createConstraints(space, axes, ends, frames),
  };
}
