/** Jolt's constraints for each kind of joint. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, quat, vec, X_AXIS, Y_AXIS } from "../math.js";
import type { JointSpec, Motor, Spring } from "../scene/schema.js";
import { angleJoint } from "./angle-joint.js";
import type { JointPlan, JointConstraints } from "./joint.js";
import type { Jolt } from "./jolt.js";
import {
  bounded,
  constrain,
  lengthOf,
  limitMotor,
  setStiffness,
  sixAxisImpulses,
  sixAxisSettings,
} from "./constraints.js";
import type { Space } from "./space.js";
import { SpringCap } from "./spring-cap.js";

/** All that the constraints of a joint are built from. */
export interface JointContext {
  readonly space: Space;
  readonly spec: JointSpec;
  /** The joint's position, counting whole turns. Undefined when it is first built. */
  readonly position: number | undefined;
  /** The other body's end, then the end of the joint's own entity. */
  readonly ends: JointPlan["ends"];
  /** The current world frames of the two ends. X is the joint's axis. */
  readonly frames: () => [Pose, Pose];
}

const xOf = (frame: Pose): Vector3 => quat.rotate(frame.Orientation, X_AXIS);
const yOf = (frame: Pose): Vector3 => quat.rotate(frame.Orientation, Y_AXIS);
const distance = (a: Vector3, b: Vector3): number => vec.length(vec.sub(a, b));

/** The reduced mass or inertia of the two ends, which a spring between them has to move. */
function reduced({ ends }: JointContext, of: (body: NonNullable<JointContext["ends"][0]["body"]>) => number): number {
  return 1 / (ends.reduce((sum, { body }) => sum + (body ? 1 / of(body) : 0), 0) || 1);
}

/** Jolt would apply a frequency to each body's inertia about its own centre, not about the anchor. */
function setSpring(space: Space, settings: Jolt.SpringSettings, spring: Spring, mass: number): void {
  const { Frequency = 0, DampingRatio = 0, Stiffness = 0, Damping = 0 } = spring;
  const stiffness = Stiffness || mass * (2 * Math.PI * Frequency) ** 2;
  setStiffness(space, settings, stiffness, Damping || 2 * DampingRatio * Math.sqrt(stiffness * mass));
}

function motorOf(
  { space, spec }: JointContext,
  constraint: Jolt.HingeConstraint | Jolt.SliderConstraint,
  mass: number,
  aim: (target: number, speed: number) => void,
): Pick<JointConstraints, "setMotor" | "setSpeed"> {
  const { jolt } = space;
  if (spec.Spring) setSpring(space, constraint.GetMotorSettings().mSpringSettings, spec.Spring, mass);
  const setMotor = (motor: Motor | undefined): void => {
    const holds = spec.Spring !== undefined && (!motor || motor.Target !== undefined);
    const springLimit = (holds ? spec.Spring?.MaximumForce : undefined) ?? Infinity;
    limitMotor(constraint.GetMotorSettings(), Math.min(motor?.MaximumForce ?? Infinity, springLimit));
    aim(motor?.Target ?? 0, holds ? 0 : (motor?.Speed ?? 0));
    constraint.SetMotorState(
      holds ? jolt.EMotorState_Position : motor ? jolt.EMotorState_Velocity : jolt.EMotorState_Off,
    );
  };
  // Any spring gives under a load, so without one the joint steers a velocity motor to its Target.
  return spec.Spring ? { setMotor } : { setMotor, setSpeed: (speed) => aim(0, speed) };
}

function revolute(context: JointContext): JointConstraints {
  const { space, spec, ends } = context;
  const { jolt, scratch } = space;
  const { Lower = -Infinity, Upper = Infinity } = spec;
  const [other, own] = context.frames();
  // Jolt's limits must lie within half a turn of its zero angle, so the zero is put midway between them.
  // Limits over a turn apart have no such place, so then the zero follows the joint.
  const isMultiTurn = Upper < Infinity && Upper - Lower >= 2 * Math.PI;
  const near = Math.max(Lower, Math.min(context.position ?? spec.Motor?.Target ?? 0, Upper));
  const middle = isMultiTurn ? near : Upper < Infinity ? (Lower + Upper) / 2 : 0;
  const settings = new jolt.HingeConstraintSettings();
  settings.mPoint1 = scratch.point(other.Position);
  settings.mHingeAxis1 = scratch.vector(xOf(other));
  settings.mNormalAxis1 = scratch.vector(quat.rotate(quat.about(xOf(other), middle), yOf(other)));
  settings.mPoint2 = scratch.point(own.Position);
  settings.mHingeAxis2 = scratch.vector(xOf(own));
  settings.mNormalAxis2 = scratch.vector(yOf(own));
  settings.mLimitsMin = Math.max(Lower - middle, -Math.PI);
  settings.mLimitsMax = Math.min(Upper - middle, Math.PI);
  const hinge = constrain(space, jolt.HingeConstraint, settings, ends);
  const inertia = reduced(context, (body) => body.inertiaAbout(xOf(own), own.Position));
  return {
    constraints: [hinge],
    wraps: true,
    position: () => hinge.GetCurrentAngle() + middle,
    impulses: () => [
      hinge.GetTotalLambdaPosition().Length(),
      Math.hypot(
        lengthOf(hinge.GetTotalLambdaRotation()),
        hinge.GetTotalLambdaRotationLimits() + hinge.GetTotalLambdaMotor(),
      ),
    ],
    isContinuous: Upper === Infinity,
    isOutdated: isMultiTurn ? (position) => Math.abs(position - middle) > 1 : undefined,
    ...motorOf(context, hinge, inertia, (target, speed) => {
      hinge.SetTargetAngle(target - middle);
      hinge.SetTargetAngularVelocity(speed);
    }),
  };
}

function prismatic(context: JointContext): JointConstraints {
  const { space, spec, ends } = context;
  const { jolt, scratch } = space;
  const { Lower = -Infinity, Upper = Infinity } = spec;
  const [other, own] = context.frames();
  // Jolt's limits must include its zero.
  const zero = Math.max(Lower, Math.min(0, Upper));
  const settings = new jolt.SliderConstraintSettings();
  settings.mPoint1 = scratch.point(pose.apply(other, vec.of(zero)));
  settings.mSliderAxis1 = scratch.vector(xOf(other));
  settings.mNormalAxis1 = scratch.vector(yOf(other));
  settings.mPoint2 = scratch.point(own.Position);
  settings.mSliderAxis2 = scratch.vector(xOf(own));
  settings.mNormalAxis2 = scratch.vector(yOf(own));
  [settings.mLimitsMin, settings.mLimitsMax] = [bounded(Lower - zero), bounded(Upper - zero)];
  const slider = constrain(space, jolt.SliderConstraint, settings, ends);
  const mass = reduced(context, (body) => body.mass);
  return {
    constraints: [slider],
    position: () => slider.GetCurrentPosition() + zero,
    impulses: () => [
      Math.hypot(
        lengthOf(slider.GetTotalLambdaPosition()),
        slider.GetTotalLambdaPositionLimits() + slider.GetTotalLambdaMotor(),
      ),
      slider.GetTotalLambdaRotation().Length(),
    ],
    ...motorOf(context, slider, mass, (target, speed) => {
      slider.SetTargetPosition(target - zero);
      slider.SetTargetVelocity(speed);
    }),
  };
}

/** A distance joint: a rigid rod, or free between its limits, or drawn to its Length by a spring. */
function distanceJoint(context: JointContext): JointConstraints {
  const { space, spec, ends, frames } = context;
  const { jolt, scratch } = space;
  const { Lower = -Infinity, Upper = Infinity, Length = 0, Spring } = spec;
  const [other, own] = frames();
  const mass = reduced(context, (body) => body.mass);
  const between = (least: number, most: number, spring?: Spring): Jolt.DistanceConstraint => {
    const settings = new jolt.DistanceConstraintSettings();
    settings.mPoint1 = scratch.point(other.Position);
    settings.mPoint2 = scratch.point(own.Position);
    [settings.mMinDistance, settings.mMaxDistance] = [Math.max(least, 0), bounded(most)];
    if (spring) setSpring(space, settings.mLimitsSpringSettings, spring, mass);
    return constrain(space, jolt.DistanceConstraint, settings, ends);
  };
  const limited = Lower > -Infinity || Upper < Infinity;
  const constraints = [
    ...(Spring || !limited ? [between(Length, Length, Spring)] : []),
    ...(limited ? [between(Lower, Upper)] : []),
  ];
  const most = Spring?.MaximumForce ?? Infinity;
  const cap = most < Infinity ? new SpringCap(context, constraints[0]!, mass, most) : undefined;
  const impulse = () => constraints.reduce((sum, each) => sum + each.GetTotalLambdaPosition(), 0);
  return {
    constraints,
    position: () => vec.length(pose.relative(...frames()).Position),
    impulses: () => [Math.abs(impulse() + (cap?.force ?? 0) * space.timeStep), 0],
    beforeStep: cap && (() => cap.beforeStep()),
  };
}

function locked({ space, ends, frames }: JointContext, slides: boolean): JointConstraints {
  const settings = sixAxisSettings(space, frames());
  if (slides) for (let axis = 0; axis < 3; axis++) settings.MakeFreeAxis(axis);
  const constraint = constrain(space, space.jolt.SixDOFConstraint, settings, ends);
  return { constraints: [constraint], position: () => 0, impulses: () => sixAxisImpulses(constraint) };
}

function angleLock(context: JointContext): JointConstraints {
  const { Lower = -Infinity, Upper = Infinity, MaximumTorque = Infinity } = context.spec;
  if (Lower === -Infinity && Upper === Infinity && MaximumTorque === Infinity) return locked(context, true);
  const axis = xOf(context.frames()[1]);
  return angleJoint(
    context,
    reduced(context, (body) => body.inertiaAbout(axis)),
  );
}

function cone({ space, spec, ends, frames }: JointContext): JointConstraints {
  const { jolt, scratch } = space;
  const [other, own] = frames();
  const settings = new jolt.ConeConstraintSettings();
  settings.mPoint1 = scratch.point(other.Position);
  settings.mTwistAxis1 = scratch.vector(xOf(other));
  settings.mPoint2 = scratch.point(own.Position);
  settings.mTwistAxis2 = scratch.vector(xOf(own));
  settings.mHalfConeAngle = Math.min(spec.Upper ?? Infinity, 3.14159);
  const constraint = constrain(space, jolt.ConeConstraint, settings, ends);
  return {
    constraints: [constraint],
    position: () => Math.acos(Math.max(-1, Math.min(xOf(pose.relative(...frames())).X, 1))),
    impulses: () => [constraint.GetTotalLambdaPosition().Length(), Math.abs(constraint.GetTotalLambdaRotation())],
  };
}

export const ropeLength = ({ Pivot, OtherPivot, Ratio = 1 }: JointSpec, own: Vector3, other: Vector3): number =>
  distance(own, vec.from(Pivot)) + Ratio * distance(other, vec.from(OtherPivot));

/** The bindings have no getter for a pulley's impulse, but it is the one lone float in the constraint's saved state. */
function savedImpulse({ jolt, scratch }: Space, constraint: Jolt.Constraint): number {
  let impulse = 0;
  scratch.scope((temporary) => {
    const recorder = temporary(new jolt.StateRecorderJS());
    recorder.WriteBytes = (address: number, size: number) =>
      void (size === 4 && (impulse = jolt.HEAPF32[address >> 2]!));
    constraint.SaveState(recorder);
  });
  return Math.abs(impulse);
}

function pulley({ space, spec, ends, frames }: JointContext): JointConstraints {
  const { jolt, scratch } = space;
  const { Length = 0, Slack = true, Ratio = 1 } = spec;
  const [other, own] = frames();
  const settings = new jolt.PulleyConstraintSettings();
  settings.mBodyPoint1 = scratch.point(own.Position);
  settings.mFixedPoint1 = scratch.point(vec.from(spec.Pivot));
  settings.mBodyPoint2 = scratch.point(other.Position);
  settings.mFixedPoint2 = scratch.point(vec.from(spec.OtherPivot));
  settings.mRatio = Ratio;
  [settings.mMinLength, settings.mMaxLength] = [Slack ? 0 : Length, Length];
  const constraint = constrain(space, jolt.PulleyConstraint, settings, [ends[1], ends[0]]);
  return {
    constraints: [constraint],
    position() {
      const [there, here] = frames();
      return ropeLength(spec, here.Position, there.Position);
    },
    impulses: () => [savedImpulse(space, constraint), 0],
  };
}

function gear({ space, spec, ends, frames }: JointContext): JointConstraints {
  const { jolt, scratch } = space;
  const { Ratio = 1 } = spec;
  const [other, own] = frames();
  // Jolt keeps first + ratio * second at zero, and wants the ratio positive: the sign goes into an axis.
  const settings = new jolt.GearConstraintSettings();
  settings.mHingeAxis1 = scratch.vector(xOf(own));
  settings.mHingeAxis2 = scratch.vector(vec.scale(xOf(other), -Math.sign(Ratio)));
  settings.mRatio = Math.abs(Ratio);
  const constraint = constrain(space, jolt.GearConstraint, settings, [ends[1], ends[0]]);
  return { constraints: [constraint], position: () => 0, impulses: () => [0, Math.abs(constraint.GetTotalLambda())] };
}

export const CONSTRAINT_BUILDERS: Record<JointSpec["Kind"], (context: JointContext) => JointConstraints> = {
  Revolute: revolute,
  Prismatic: prismatic,
  Distance: distanceJoint,
  Cone: cone,
  Pulley: pulley,
  Gear: gear,
  AngleLock: angleLock,
  Weld: (context) =>
    context.spec.Spring || (context.spec.Upper ?? Infinity) < Infinity ? revolute(context) : locked(context, false),
};
