import { Fault } from "dsshost";
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { checkFinite, checkRange, withErrorContext, refusal } from "../checks.js";
import { IDENTITY, pose, type VectorInput } from "../math.js";
import type { JointSpec, Motor } from "../scene/schema.js";
import type { Body } from "./body.js";
import type { Jolt } from "./jolt.js";
import { isSettling, servoSpeed } from "./servo-speed.js";
import { MAX_JOINTS, type Space } from "./space.js";
import { addTether, type Tether } from "./tether.js";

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

const CHANGEABLE = [
  "Length",
  "Lower",
  "Upper",
  "Ratio",
  "Spring",
  "MaximumTorque",
  "BreakForce",
  "BreakTorque",
] as const;

/** The fields of a joint that can change while it holds. */
export type JointChanges = Pick<JointSpec, (typeof CHANGEABLE)[number]>;

/** @internal Jolt's constraints for one joint, and how to read and steer them. */
export interface JointConstraints {
  readonly constraints: readonly Jolt.Constraint[];
  position(): number;
  /** Whether `position` is an angle that wraps round. */
  readonly wraps?: boolean;
  /** The linear and the angular impulse of the last step. */
  impulses(): readonly [number, number];
  setMotor?(motor: Motor | undefined): void;
  /** Sets the motor's speed for one step. A joint has it if no spring of its own holds its motor's Target. */
  setSpeed?(speed: number): void;
  /** Whether a Target is sought the shortest way round, since there are no limits in the way. */
  readonly isContinuous?: boolean;
  /** Whether the joint has turned so far that the constraints must be made anew. */
  readonly isOutdated?: (position: number) => boolean;
  setTargets?(targets: DriveTargets): void;
  readonly beforeStep?: (position: number) => void;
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
  /** Whether it has a drive other than `motor`. */
  readonly hasDrive?: boolean;
  /** The greatest distance between its anchors, if it has one. */
  readonly span?: number;
  /** The current world frames of the two ends. */
  frames(): readonly [Pose, Pose];
  /** Points in the world to draw a line through. */
  outline(): Vector3[];
  /** A six-axis joint has neither of these. */
  readonly spec?: JointSpec;
  changed?(changes: JointChanges): JointPlan;
  /** Makes the constraints for the bodies where they are now. */
  createConstraints(position?: number): JointConstraints;
}

export function checkMotor({ Speed = 0, Target = 0, MaximumForce = Infinity }: Motor = {}): void {
  checkFinite("Motor", { Speed, Target });
  if (MaximumForce !== Infinity) checkRange("Motor.MaximumForce", MaximumForce, 0);
}

/** A joint between two bodies. It goes when either of them does, and may be used even then. */
export class Joint {
  /** The name that requests such as `driveJoint` know the joint by. */
  readonly name: string;
  /** The `Kind` that it was declared with, or "SixAxis" for an entity's `ParentJoint`. */
  readonly kind: JointSpec["Kind"] | "SixAxis";
  /** @internal */
  readonly collides: boolean;
  /** @internal Called when it breaks, after the step. */
  onBreak: (() => void) | undefined = undefined;
  /** @internal */
  motor: Motor | undefined;
  /** @internal */
  targets: DriveTargets;
  /** @internal What it has to move, in kg and kg m². */
  load = { mass: 0, inertia: 0 };
  private built: JointConstraints | undefined = undefined;
  private tether: Jolt.Constraint | undefined = undefined;
  /** Seconds since the motor last changed. */
  private sinceCommand = 0;
  private broken: boolean;
  private reading = { position: 0, speed: 0 };

  /** @internal */
  constructor(
    private readonly space: Space,
    private plan: JointPlan,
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

  /** The torque that the joint carried in the last step, in N m. */
  get torque(): number {
    return (this.built?.impulses()[1] ?? 0) / this.space.timeStep;
  }

  /** Whether a load beyond its `BreakForce` or `BreakTorque` has broken the joint. */
  get isBroken(): boolean {
    return this.broken;
  }

  /** @internal */
  get isAttached(): boolean {
    return this.built !== undefined;
  }

  /** @internal Undefined for a joint that can break, since a tether would take the load that should break it. */
  get span(): number | undefined {
    const { span, breakForce, breakTorque } = this.plan;
    return Math.min(breakForce, breakTorque) === Infinity ? span : undefined;
  }

  /** @internal */
  get isDriven(): boolean {
    return this.motor !== undefined || (this.plan.hasDrive ?? false);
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
    if (!old !== !motor) this.retune();
    this.motor = motor && { ...motor };
    this.built?.setMotor?.(motor);
    this.sinceCommand = 0;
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

  /** Changes what is given, and a saved scene has it. Its motor and its zero stay. A refused change changes nothing. */
  configure(changes: JointChanges): void {
    this.space.checkIdle();
    this.plan = withErrorContext(`Joint "${this.name}"`, () => {
      if (!this.plan.changed) throw refusal("A six-axis joint cannot be changed. Update its entity");
      const given = Object.entries(changes).filter(([, value]) => value !== undefined);
      const [unknown] = given.find(([name]) => !CHANGEABLE.some((known) => known === name)) ?? [];
      if (unknown) throw refusal(`${unknown} cannot be changed. These can: ${CHANGEABLE.join(", ")}`);
      return this.plan.changed(structuredClone(Object.fromEntries(given)));
    });
    if (!this.built) return;
    this.rebuild();
    // A hinge that gets limits has lost the count of its whole turns.
    if (!this.built.isContinuous) this.reading.position = this.built.position();
  }

  /** @internal With the changes that were made to it. */
  get spec(): JointSpec | undefined {
    return this.plan.spec;
  }

  /** Takes the joint out of the world, which frees its bodies. A second call does nothing. */
  remove(): void {
    if (!this.built) return;
    this.space.checkIdle();
    this.detach();
    this.space.joints.delete(this);
    for (const body of this.bodies) body.joints.delete(this);
  }

  /** @internal */
  outline(): Vector3[] {
    return this.plan.outline();
  }

  /** @internal */
  otherThan(body: Body): Body | undefined {
    const [first, second] = this.plan.ends;
    return first.body === body ? second.body : first.body;
  }

  /** @internal In the world. */
  anchorOn(body: Body | undefined): Vector3 {
    return this.plan.frames()[this.plan.ends[0].body === body ? 0 : 1].Position;
  }

  /** @internal Zero stands for the world's own setting. */
  setSolverSteps(velocity: number, position: number): void {
    for (const constraint of this.built?.constraints ?? []) {
      constraint.SetNumVelocityStepsOverride(velocity);
      constraint.SetNumPositionStepsOverride(position);
    }
  }

  /** @internal */
  setTether(tether: Tether | undefined): void {
    if (this.tether && !this.space.isClosed) this.space.system.RemoveConstraint(this.tether);
    this.tether = tether && addTether(this.space, tether);
  }

  /** @internal */
  wake(): void {
    for (const { body } of this.plan.ends) body?.wake();
  }

  /** @internal */
  rebuild(): void {
    this.detach();
    this.attach(this.position);
  }

  /** @internal Keeps the bodies awake while a motor runs, since Jolt would put slow ones to sleep. */
  beforeStep(): void {
    const { motor, built, load } = this;
    built?.beforeStep?.(this.position);
    if (motor?.Speed && motor.Target === undefined) this.wake();
    if (motor?.Target === undefined || !built?.setSpeed) return;
    let error = motor.Target - this.position;
    if (built.isContinuous) error -= 2 * Math.PI * Math.round(error / (2 * Math.PI));
    if (isSettling(error, load, (this.sinceCommand += this.space.timeStep))) this.wake();
    const acceleration = (motor.MaximumForce ?? Infinity) / (built.wraps ? load.inertia : load.mass);
    built.setSpeed(servoSpeed(error, acceleration, this.space.timeStep));
  }

  /** @internal */
  afterStep(): void {
    const { built, plan, reading } = this;
    let change = built!.position() - reading.position;
    if (built!.wraps) change -= 2 * Math.PI * Math.round(change / (2 * Math.PI));
    reading.position += change;
    reading.speed = change / this.space.timeStep;
    const isUnbreakable = plan.breakForce === Infinity && plan.breakTorque === Infinity;
    if (isUnbreakable || (this.force <= plan.breakForce && this.torque <= plan.breakTorque)) {
      if (built!.isOutdated?.(reading.position)) this.rebuild();
      return;
    }
    this.broken = true;
    this.remove();
    this.onBreak?.();
  }

  private get bodies(): Body[] {
    return this.plan.ends.flatMap(({ body }) => body ?? []);
  }

  private retune(): void {
    for (const body of this.bodies) this.space.rejoined.add(body);
  }

  private attach(position?: number): void {
    this.retune();
    const built = (this.built = this.plan.createConstraints(position));
    for (const constraint of built.constraints) this.space.system.AddConstraint(constraint);
    built.setMotor?.(this.motor);
    built.setTargets?.(this.targets);
    this.wake();
  }

  private detach(): void {
    this.setTether(undefined);
    this.retune();
    // The system holds the only reference, so this frees them.
    if (!this.space.isClosed)
      for (const each of this.built?.constraints ?? []) this.space.system.RemoveConstraint(each);
    this.built = undefined;
    this.wake();
  }
}
