import { Fault } from "dsshost";
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { checkFinite, checkRange, withErrorContext, refusal } from "../checks.js";
import { IDENTITY, pose, type VectorInput } from "../math.js";
import type { JointSpec, Motor } from "../scene/schema.js";
import type { Body } from "./body.js";
import type { Jolt } from "./jolt.js";
import { MAX_JOINTS, type Space } from "./space.js";

const BYTES_PER_JOINT = 3000;

/** One side of a joint: a body, or the world, and the frame in it that the joint's numbers are given in. */
export interface JointEnd {
  readonly body: Body | undefined;
  readonly offset: Pose;
}

export const frameOfEnd = ({ body, offset }: JointEnd): Pose => pose.compose(body?.pose ?? IDENTITY, offset);

/** What the drives of a six-axis joint aim for, in the frame of its first connector. */
export interface DriveTargets {
  readonly Position?: VectorInput;
  readonly Velocity?: VectorInput;
  readonly Orientation?: Readonly<Partial<Quaternion>>;
  readonly AngularVelocity?: VectorInput;
}

/** @internal Jolt's constraints for one joint, and how to read and steer them. */
export interface JointConstraints {
  readonly constraints: readonly Jolt.Constraint[];
  position(): number;
  /** Whether `position` is an angle that wraps round. */
  readonly wraps?: boolean;
  /** The linear and the angular impulse of the last step. */
  impulses(): readonly [number, number];
  setMotor?(motor: Motor | undefined): void;
  setTargets?(targets: DriveTargets): void;
}

/** @internal */
export interface JointPlan {
  readonly name: string;
  readonly kind: JointSpec["Kind"] | "SixAxis";
  readonly ends: readonly [JointEnd, JointEnd];
  readonly collides: boolean;
  readonly breakForce: number;
  readonly breakTorque: number;
  readonly isBroken?: boolean;
  readonly motor?: Motor;
  readonly targets?: DriveTargets;
  /** Points in the world to draw a line through. */
  outline(): Vector3[];
  /** Makes the constraints for the bodies where they are now. */
  createConstraints(): JointConstraints;
}

export function checkMotor({ Speed = 0, Target = 0, MaximumForce = Infinity }: Motor = {}): void {
  checkFinite("Motor", { Speed, Target });
  if (MaximumForce !== Infinity) checkRange("Motor.MaximumForce", MaximumForce, 0);
}

/** A joint between two bodies. It goes when either of them does, and may be used even then. */
export class Joint {
  readonly name: string;
  readonly kind: JointSpec["Kind"] | "SixAxis";
  /** @internal */
  readonly collides: boolean;
  /** @internal Called when it breaks, after the step. */
  onBreak: (() => void) | undefined = undefined;
  /** @internal */
  motor: Motor | undefined;
  /** @internal */
  targets: DriveTargets;
  private built: JointConstraints | undefined = undefined;
  private broken: boolean;
  private reading = { position: 0, speed: 0 };

  /** @internal */
  constructor(
    private readonly space: Space,
    private readonly plan: JointPlan,
  ) {
    ({ name: this.name, kind: this.kind, collides: this.collides, motor: this.motor } = plan);
    this.targets = plan.targets ?? {};
    this.broken = plan.isBroken ?? false;
    const [a, b] = plan.ends.map(({ body }) => body);
    if (a === b) throw refusal("Both of its ends are on one body");
    if (this.broken) return;
    if (space.joints.size >= MAX_JOINTS) {
      throw new Fault("InsufficientResources", `The world has ${MAX_JOINTS} joints already`);
    }
    space.reserve(BYTES_PER_JOINT);
    this.attach();
    this.reading.position = this.built!.position();
    space.joints.add(this);
    for (const body of this.bodies) body.joints.add(this);
    if (a && b) (a.motion === "static" ? b : a).filterCollisions();
  }

  /** Its angle in radians, counting whole turns, or its length or travel in metres. */
  get position(): number {
    return this.reading.position;
  }

  /** How fast `position` changed in the last step. */
  get speed(): number {
    return this.reading.speed;
  }

  /** The size of the force that it exerted in the last step, in newtons. */
  get force(): number {
    return (this.built?.impulses()[0] ?? 0) / this.space.timeStep;
  }

  get torque(): number {
    return (this.built?.impulses()[1] ?? 0) / this.space.timeStep;
  }

  get isBroken(): boolean {
    return this.broken;
  }

  /** @internal */
  get isAttached(): boolean {
    return this.built !== undefined;
  }

  /** For a revolute or a prismatic joint. Undefined lets it run free. */
  setMotor(motor: Motor | undefined): void {
    withErrorContext(`Joint "${this.name}"`, () => {
      if (this.kind !== "Revolute" && this.kind !== "Prismatic") throw refusal(`A ${this.kind} joint has no motor`);
      checkMotor(motor);
    });
    const old = this.motor;
    if (
      old &&
      motor &&
      old.Speed === motor.Speed &&
      old.Target === motor.Target &&
      old.MaximumForce === motor.MaximumForce
    )
      return;
    this.motor = motor && { ...motor };
    this.built?.setMotor?.(motor);
    this.wake();
  }

  /** For a six-axis joint. What is not given stays as it is. */
  setTargets(targets: DriveTargets): void {
    withErrorContext(`Joint "${this.name}"`, () => {
      if (this.kind !== "SixAxis") throw refusal(`A ${this.kind} joint has no drives`);
      checkFinite("Targets", targets);
    });
    this.targets = { ...this.targets, ...structuredClone(targets) };
    this.built?.setTargets?.(this.targets);
    this.wake();
  }

  remove(): void {
    if (!this.built) return;
    this.detach();
    this.space.joints.delete(this);
    for (const body of this.bodies) body.joints.delete(this);
  }

  /** @internal */
  outline(): Vector3[] {
    return this.plan.outline();
  }

  /** @internal */
  wake(): void {
    for (const { body } of this.plan.ends) body?.wake();
  }

  /** @internal */
  rebuild(): void {
    this.detach();
    this.attach();
  }

  /** @internal Keeps the bodies awake while a motor runs, since Jolt would put slow ones to sleep. */
  beforeStep(): void {
    const { motor } = this;
    if (motor?.Speed && motor.Target === undefined) this.wake();
  }

  /** @internal */
  afterStep(): void {
    const { built, plan, reading } = this;
    let change = built!.position() - reading.position;
    if (built!.wraps) change -= 2 * Math.PI * Math.round(change / (2 * Math.PI));
    reading.position += change;
    reading.speed = change / this.space.timeStep;
    if (plan.breakForce === Infinity && plan.breakTorque === Infinity) return;
    if (this.force <= plan.breakForce && this.torque <= plan.breakTorque) return;
    this.broken = true;
    this.remove();
    this.onBreak?.();
  }

  private get bodies(): Body[] {
    return this.plan.ends.flatMap(({ body }) => body ?? []);
  }

  private attach(): void {
    const built = (this.built = this.plan.createConstraints());
    for (const constraint of built.constraints) this.space.system.AddConstraint(constraint);
    built.setMotor?.(this.motor);
    built.setTargets?.(this.targets);
    this.wake();
  }

  private detach(): void {
    // The system holds the only reference, so this frees them.
    if (!this.space.isClosed)
      for (const each of this.built?.constraints ?? []) this.space.system.RemoveConstraint(each);
    this.built = undefined;
    this.wake();
  }
}
