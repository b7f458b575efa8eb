/** An angle joint with limits or a greatest torque. It acts about its axis, and leaves the bodies free to move. */
import { pose, vec } from "../math.js";
import { bounded, constrain, sixAxisImpulses, sixAxisSettings } from "./constraints.js";
import type { JointContext } from "./joint-kinds.js";
import type { JointConstraints } from "./joint.js";
import { servoSpeed } from "./servo-speed.js";

/** Jolt's limits have no greatest torque, so a motor stands in for them, and pushes only away from the nearer one. */
export function angleJoint({ space, spec, ends, frames }: JointContext, inertia: number): JointConstraints {
  const { jolt, scratch } = space;
  const { Lower = -Infinity, Upper = Infinity, MaximumTorque = Infinity } = spec;
  const [least, most] = Lower === -Infinity && Upper === Infinity ? [0, 0] : [Lower, Upper];
  const axis = jolt.SixDOFConstraintSettings_EAxis_RotationX;
  const settings = sixAxisSettings(space, frames());
  for (const free of [0, 1, 2, axis]) settings.MakeFreeAxis(free);
  const constraint = constrain(space, jolt.SixDOFConstraint, settings, ends);
  constraint.SetMotorState(axis, jolt.EMotorState_Velocity);
  return {
    constraints: [constraint],
    wraps: true,
    isContinuous: true,
    position() {
      const { X, W } = pose.relative(...frames()).Orientation;
      return 2 * Math.atan2(W < 0 ? -X : X, Math.abs(W));
    },
    impulses: () => sixAxisImpulses(constraint),
    beforeStep(position) {
      const isUpper = most - position < position - least;
      const gap = (isUpper ? most : least) - position;
      const isBetween = position > least && position < most;
      const speed = isBetween ? gap / space.timeStep : servoSpeed(gap, MaximumTorque / inertia, space.timeStep);
      const motor = constraint.GetMotorSettings(axis);
      motor.mMinTorqueLimit = isUpper || least === most ? -bounded(MaximumTorque) : 0;
      motor.mMaxTorqueLimit = isUpper && least !== most ? 0 : bounded(MaximumTorque);
      constraint.SetTargetAngularVelocityCS(scratch.vector(vec.of(speed)));
    },
  };
}
