/**
 * Position control for one revolute or prismatic arm joint. It ramps the drive's setpoint to a goal at a limited speed.
 */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, quat, vec, X_AXIS } from "../../math.js";
import type { Joint } from "../../physics/joint.js";
import { connectorFrame, type SixAxisSpec } from "../../physics/six-axis.js";
import type { Entity } from "../../world/entity.js";
import type { Link } from "../../world/links.js";
import { sidesOf } from "../../world/placement.js";
import type { Axis } from "./kinematics.js";

/** The speed limits of revolute joints, in rad/s, and of prismatic joints, in m/s. */
export const MAX_SPEED = { turning: 1.5, sliding: 0.3 };
/** Proportional gain, in 1/s, for joints whose motor takes only a velocity: speed = gain × position error. */
const POSITION_GAIN = 20;

interface Actuator {
  readonly slides: boolean;
  /** A point on the joint's axis, in the entity's frame. */
  readonly point: Vector3;
  readonly direction: Vector3;
  readonly lower: number;
  readonly upper: number;
  readonly maxSpeed?: number;
  /** `force` lowers the motor's own limit, where it has a motor. */
  hold(target: number, force?: number): void;
}

function singleAxisActuator(joint: Joint, spec: NonNullable<Link["spec"]>): Actuator | undefined {
  if ((spec.Kind !== "Revolute" && spec.Kind !== "Prismatic") || spec.Mimic || spec.IsPassive) return undefined;
  return {
    slides: spec.Kind === "Prismatic",
    point: vec.from(spec.Anchor),
    direction: vec.unit(vec.from(spec.Axis ?? { Z: 1 })),
    lower: spec.Lower ?? -Infinity,
    upper: spec.Upper ?? Infinity,
    maxSpeed: spec.MaximumSpeed,
    hold: (Target, force = Infinity) =>
      joint.setMotor({ Target, MaximumForce: Math.min(force, spec.Motor?.MaximumForce ?? Infinity) }),
  };
}

function sixAxisActuator(entity: Entity, joint: Joint, spec: SixAxisSpec): Actuator | undefined {
  const { Linear: linear = {}, Angular: angular = {} } = spec;
  const isFree = (mode = "Locked"): boolean => mode !== "Locked";
  const slides = isFree(linear.XMotionMode);
  const others = [linear.YMotionMode, linear.ZMotionMode, angular.Swing1Mode, angular.Swing2Mode];
  const drive = slides ? linear.XDrive : (angular.TwistDrive ?? angular.SlerpDrive);
  if (slides === isFree(angular.TwistMode) || others.some((mode) => isFree(mode)) || !drive) return undefined;
  const { own } = sidesOf(entity, spec);
  const frame = connectorFrame(spec.Connectors?.[own]);
  const isLimited = (slides ? linear.XMotionMode : angular.TwistMode) === "Limited";
  const travel = Math.abs(linear.MotionLimit?.LimitThreshold ?? 0);
  return {
    slides,
    point: frame.Position,
    // The joint measures its second connector against its first.
    direction: vec.scale(quat.rotate(frame.Orientation, X_AXIS), own === 1 ? 1 : -1),
    lower: !isLimited ? -Infinity : slides ? -travel : (angular.LowerTwistLimit?.LimitThreshold ?? 0),
    upper: !isLimited ? Infinity : slides ? travel : (angular.UpperTwistLimit?.LimitThreshold ?? 0),
    hold(target) {
      const speed = { X: drive.Mode === "Velocity" ? POSITION_GAIN * (target - joint.position) : 0 };
      if (slides) joint.setTargets({ Position: { X: target }, Velocity: speed });
      else joint.setTargets({ Orientation: quat.about(X_AXIS, target), AngularVelocity: speed });
    },
  };
}

export class Servo {
  /** The drive's current setpoint. It is undefined until the first command, so that the scene's own target applies. */
  private target: number | undefined = undefined;
  private goal = 0;
  private speed = 0;
  /** Only a finger has one. */
  private force: number | undefined = undefined;

  private constructor(
    readonly entity: Entity,
    readonly joint: Joint,
    readonly actuator: Actuator,
  ) {}

  /** Returns undefined for a joint with no drive, or with several free axes. */
  static of(entity: Entity, { joint, spec }: Link): Servo | undefined {
    const actuator = spec
      ? singleAxisActuator(joint, spec)
      : sixAxisActuator(entity, joint, entity.layout!.parentJoint!);
    return actuator && new Servo(entity, joint, actuator);
  }

  get maxSpeed(): number {
    return Math.min(this.actuator.slides ? MAX_SPEED.sliding : MAX_SPEED.turning, this.actuator.maxSpeed ?? Infinity);
  }

  axisIn(frame: Pose): Axis {
    const { point, direction, slides, lower, upper } = this.actuator;
    const place = pose.relative(frame, this.entity.pose);
    const line = { point: pose.apply(place, point), direction: quat.rotate(place.Orientation, direction) };
    return { ...line, slides, lower, upper, position: this.joint.position };
  }

  /** Starts a move. The goal is clamped to the joint's limits. */
  moveTo(goal: number, speed = this.maxSpeed, force?: number): void {
    this.target ??= this.joint.position;
    this.goal = Math.min(this.actuator.upper, Math.max(this.actuator.lower, goal));
    this.speed = Math.min(speed, this.actuator.maxSpeed ?? Infinity);
    this.force = force;
  }

  step(seconds: number): void {
    if (this.target === undefined) return;
    const [left, most] = [this.goal - this.target, this.speed * seconds];
    const change = Math.max(-most, Math.min(left, most));
    this.target += change;
    // The setpoint is not resent to a sleeping arm that has arrived, since that would wake it.
    if (change !== 0 || this.entity.body?.isAwake) this.actuator.hold(this.target, this.force);
  }

  /** Holds the joint at its current position. Call it when `step` will no longer be called. */
  release(): void {
    // A finger that has closed keeps squeezing, or it would drop what it holds.
    if (this.force !== undefined && this.target === this.goal) return;
    if (this.target !== undefined) this.actuator.hold(this.joint.position, this.force);
  }
}
