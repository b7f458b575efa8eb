/** Helpers that all kinds of joint use to build their Jolt constraints. */
import type { Pose } from "dsshost/contracts";
import { quat, X_AXIS, Y_AXIS } from "../math.js";
import type { JointEnd } from "./joint.js";
import type { Jolt } from "./jolt.js";
import type { Space } from "./space.js";

/** The largest 32-bit float, which Jolt takes for "no limit". */
export const UNLIMITED = 3.4028234663852886e38;

/** This is twice Jolt's default, since robots join light links to heavy ones. */
export const JOINT_POSITION_STEPS = 4;
/** Jolt keeps the iterations of one body or constraint in a byte. */
export const MAX_SOLVER_STEPS = 255;

export const bounded = (value: number): number => Math.max(-UNLIMITED, Math.min(value, UNLIMITED));

/** Creates the constraint and frees its settings, which must be in the world's frame. */
export function constrain<C extends new (...args: never[]) => Jolt.Constraint>(
  space: Space,
  kind: C,
  settings: Jolt.TwoBodyConstraintSettings,
  [first, second]: readonly [JointEnd, JointEnd],
): InstanceType<C> {
  settings.mNumPositionStepsOverride = JOINT_POSITION_STEPS;
  const constraint = settings.Create(first.body?.raw ?? space.ground, second.body?.raw ?? space.ground);
  space.jolt.destroy(settings);
  return space.jolt.castObject(constraint, kind);
}

export function setStiffness({ jolt }: Space, spring: Jolt.SpringSettings, stiffness: number, damping: number): void {
  spring.mMode = jolt.ESpringMode_StiffnessAndDamping;
  spring.mStiffness = stiffness;
  spring.mDamping = damping;
}

export function limitMotor(motor: Jolt.MotorSettings, most: number): void {
  motor.mMaxForceLimit = motor.mMaxTorqueLimit = bounded(most);
  motor.mMinForceLimit = motor.mMinTorqueLimit = -bounded(most);
}

/** Makes settings with all six axes fixed. */
export function sixAxisSettings(
  { jolt, scratch }: Space,
  [first, second]: readonly [Pose, Pose],
): Jolt.SixDOFConstraintSettings {
  const settings = new jolt.SixDOFConstraintSettings();
  settings.mPosition1 = scratch.point(first.Position);
  settings.mAxisX1 = scratch.vector(quat.rotate(first.Orientation, X_AXIS));
  settings.mAxisY1 = scratch.vector(quat.rotate(first.Orientation, Y_AXIS));
  settings.mPosition2 = scratch.point(second.Position);
  settings.mAxisX2 = scratch.vector(quat.rotate(second.Orientation, X_AXIS));
  settings.mAxisY2 = scratch.vector(quat.rotate(second.Orientation, Y_AXIS));
  for (let axis = 0; axis < 6; axis++) settings.MakeFixedAxis(axis);
  return settings;
}

export const sixAxisImpulses = (constraint: Jolt.SixDOFConstraint): [number, number] => [
  Math.hypot(constraint.GetTotalLambdaPosition().Length(), constraint.GetTotalLambdaMotorTranslation().Length()),
  Math.hypot(constraint.GetTotalLambdaRotation().Length(), constraint.GetTotalLambdaMotorRotation().Length()),
];

export const lengthOf = (pair: Jolt.Vector2): number => Math.hypot(pair.GetComponent(0), pair.GetComponent(1));
