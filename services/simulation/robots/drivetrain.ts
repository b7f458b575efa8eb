/**
 * Driven wheels. Each is a body on a motor with limited torque, so a robot moves only by their grip: it stalls against a
 * wall, and spins its wheels on ice.
 */
import type { Vector3 } from "dsshost/contracts";
import { quat, vec, Y_AXIS } from "../math.js";
import type { Joint } from "../physics/joint.js";
import { shape } from "../scene/build.js";
import type { ShapeSpec } from "../scene/schema.js";
import type { Entity } from "../world/entity.js";
import type { Scope } from "../world/scope.js";
import { ALONG_X, at, PAINT, trim } from "../scene/paint.js";

export const SIDES = ["left", "right"] as const;
export type Side = (typeof SIDES)[number];

/** A wheel with a `mount` is a body on a joint already. For the others, the drivetrain makes both. */
export type MountedWheel = ShapeSpec & {
  /** `sign` is -1 if the joint counts down as the robot goes ahead. The limits are in N m and rad/s. */
  readonly mount?: { readonly joint: Joint; readonly sign: number; readonly torque: number; readonly speed: number };
};

type WheelMotor = Pick<Joint, "position"> & { setMotor(motor: { Speed: number; MaximumForce: number }): void };

function motorOn({ joint, sign, torque }: NonNullable<MountedWheel["mount"]>, brake: number): WheelMotor {
  const setMotor: WheelMotor["setMotor"] = ({ Speed, MaximumForce }) =>
    joint.setMotor({ Speed: sign * Speed, MaximumForce: Math.min(MaximumForce, torque) });
  setMotor({ Speed: 0, MaximumForce: brake });
  return {
    setMotor,
    get position() {
      return sign * joint.position;
    },
  };
}

export interface Gearing {
  readonly MotorTorqueScaling: number;
  readonly MotorTorque?: number;
  readonly Acceleration?: number;
  readonly TireFriction: number;
}

/**
 * The wheels' mass as a fraction of the chassis's. The solver cannot carry 9 kg on the 10 g wheels that scenes have.
 */
const WHEELS_SHARE = 0.15;
/** The total motor force, in N for each kg of robot. Two wheels stall before they slip; four must slip to turn. */
const FORCE_PER_KG = { twoWheels: 4.5, skidSteer: 12 };
/** In N for each kg. Without it, a robot whose motors are too weak to brake would creep on the solver's errors. */
const ROLLING_RESISTANCE = 0.2;
/** The angular acceleration of wheels in MRDS, in rad/s². */
const WHEEL_ACCELERATION = 30;
/** In m/s². More would tip a Pioneer over as it brakes. */
const MAX_ACCELERATION = 2.4;
const MAX_ANGULAR_SPEED = 500;
/** Coulomb friction widens a skid-steer's track by wheelbase² / track. The solver's friction was measured at this share of it. */
const SKID_SHARE = 0.84;

const mean = (values: readonly number[]): number => values.reduce((sum, each) => sum + each, 0) / values.length;
const centreOf = (wheel: ShapeSpec): Vector3 => vec.from(wheel.LocalPose?.Position);

function wheelShapes(radius: number, friction: number): ShapeSpec[] {
  const lying = at(0, 0, 0, ALONG_X);
  const width = radius * 0.55;
  return [
    // Narrow, since a wide rigid tread would scrub in every turn.
    shape.cylinder(radius, radius / 10, {
      Name: "Wheel",
      LocalPose: lying,
      Material: { DynamicFriction: friction },
      IsVisible: false,
    }),
    shape.cylinder(radius, width, trim(PAINT.black, lying)),
    shape.cylinder(radius * 0.62, width * 1.06, trim(PAINT.yellow, lying)),
    shape.box(width * 1.12, radius * 1.1, radius * 0.16, trim(PAINT.slate)),
  ];
}

interface Axle {
  readonly joints: readonly WheelMotor[];
  readonly radius: number;
  /** The requested speed and the motor's current, ramped speed, in rad/s. */
  wanted: number;
  speed: number;
}

/** Forward is positive throughout. */
export class Drivetrain {
  /** The wheels' rad/s at full power. */
  readonly scaling: number;
  /** In metres. For a skid-steer it is about the width that two wheels would need in order to turn as it does. */
  readonly track: number;
  private readonly axles: Record<Side, Axle>;
  private readonly torque: number;
  private readonly brake: number;
  private readonly acceleration: number;
  /** What the gyro of a skid-steer reads, in radians to the left. */
  private heading: number | undefined = undefined;

  constructor(entity: Entity, wheels: Record<Side, readonly MountedWheel[]>, gearing: Gearing, scope: Scope) {
    const all = [...wheels.left, ...wheels.right];
    const chassis = entity.body!;
    const driven = all[0]!.mount ? entity.family().flatMap(({ bodies }) => bodies) : [chassis];
    const mass = Number.isFinite(chassis.mass) ? driven.reduce((sum, body) => sum + body.mass, 0) : 1;
    const radius = mean(all.map(({ Radius = 0 }) => Radius));
    const across =
      mean(wheels.right.map((each) => centreOf(each).X)) - mean(wheels.left.map((each) => centreOf(each).X));
    const along = all.map((each) => centreOf(each).Z);
    const pull = all.length > 2 ? FORCE_PER_KG.skidSteer : FORCE_PER_KG.twoWheels;
    this.scaling = gearing.MotorTorqueScaling;
    this.track = Math.abs(across) + (SKID_SHARE * (Math.max(...along) - Math.min(...along)) ** 2) / Math.abs(across);
    this.torque = gearing.MotorTorque ?? (pull * mass * radius) / all.length;
    this.brake = Math.max(this.torque, (ROLLING_RESISTANCE * mass * radius) / all.length);
    this.acceleration = gearing.Acceleration ?? Math.min(WHEEL_ACCELERATION * radius, MAX_ACCELERATION);

    const mount = (side: Side): Axle => ({
      radius: mean(wheels[side].map(({ Radius = 0 }) => Radius)),
      wanted: 0,
      speed: 0,
      joints: wheels[side].map((wheel, index) => {
        if (wheel.mount) return motorOn(wheel.mount, this.brake);
        const body = entity.addBody({
          shapes: wheelShapes(wheel.Radius ?? 0, gearing.TireFriction),
          pose: { Position: centreOf(wheel) },
          mass: (WHEELS_SHARE * mass) / all.length,
          groups: entity.spec.State.CollisionGroups,
          collidesWith: entity.spec.State.CollidesWith,
        });
        const Name = `${side} wheel${wheels[side].length > 1 ? ` ${index + 1}` : ""}`;
        // A robot whose left is at +X faces +Z.
        const Axis = { X: -Math.sign(across) };
        const Motor = { Speed: 0, MaximumForce: this.brake };
        return entity.addJoint({ Name, Kind: "Revolute", Axis, Motor }, body, chassis);
      }),
    });
    this.axles = { left: mount("left"), right: mount("right") };
    scope.beforeStep((seconds) => this.ramp(seconds));
    if (all.length === 2) return;
    this.heading = 0;
    scope.afterStep((seconds) => {
      this.heading! += seconds * vec.dot(chassis.angularVelocity, quat.rotate(chassis.pose.Orientation, Y_AXIS));
    });
  }

  radius(side: Side): number {
    return this.axles[side].radius;
  }

  /** In radians, counting whole turns. */
  angle(side: Side): number {
    return mean(this.axles[side].joints.map(({ position }) => position));
  }

  /**
   * The wheel angle for closed-loop moves. Skid-steer wheels slip in turns, so they give the distance and a gyro gives
   * the turn.
   */
  steadyAngle(side: Side): number {
    if (this.heading === undefined) return this.angle(side);
    const ahead = mean(SIDES.map((each) => this.angle(each) * this.radius(each)));
    return (ahead + ((side === "left" ? -1 : 1) * this.heading * this.track) / 2) / this.radius(side);
  }

  /** In rad/s. */
  setSpeeds(left: number, right: number): void {
    // Both speeds are scaled by the same factor, so that the robot keeps to its curve.
    const share = Math.min(1, MAX_ANGULAR_SPEED / Math.max(Math.abs(left), Math.abs(right)));
    this.axles.left.wanted = left * share;
    this.axles.right.wanted = right * share;
  }

  private ramp(seconds: number): void {
    for (const side of SIDES) {
      const axle = this.axles[side];
      const lack = axle.wanted - axle.speed;
      if (lack === 0) continue;
      const most = (this.acceleration * seconds) / axle.radius;
      axle.speed = Math.abs(lack) <= most ? axle.wanted : axle.speed + Math.sign(lack) * most;
      const motor = { Speed: axle.speed, MaximumForce: axle.speed === 0 ? this.brake : this.torque };
      for (const joint of axle.joints) joint.setMotor(motor);
    }
  }
}
