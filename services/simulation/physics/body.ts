import { Fault } from "dsshost";
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { checkFinite, withErrorContext } from "../checks.js";
import { pose, vec, ZERO, type PoseInput, type VectorInput } from "../math.js";
import type { Modifier } from "../scene/schema.js";
import type { Shape } from "../scene/shapes.js";
import type { Entity } from "../world/entity.js";
import { Armature } from "./armature.js";
import { createCollider, type ShapeSet } from "./collider.js";
import type { Joint } from "./joint.js";
import { fromQuat, fromVector, type Jolt } from "./jolt.js";
import { MAX_BODIES, type Space } from "./space.js";

export type Motion = "static" | "kinematic" | "dynamic";

/** @internal */
export interface BodyPlan {
  readonly motion: Motion;
  readonly pose: Pose;
  readonly set: ShapeSet;
  readonly flags: readonly Modifier[];
  readonly groups: number;
  readonly collidesWith: number;
  readonly linearDamping: number;
  readonly angularDamping: number;
  readonly centerOfMass: Vector3 | undefined;
  readonly inertia: Vector3 | undefined;
  /** The axes that `inertia` is given along, in the body's frame. */
  readonly principalAxes: Quaternion;
  /** The bodies of one assembly pass through each other. */
  readonly assembly: Entity | undefined;
}

/** In rad/s. Jolt's 47 is too slow for small wheels. */
const MAX_ANGULAR_SPEED = 1000;

/**
 * A rigid body. All vectors are in the world's frame. Every member may be used at any time; once its entity is deleted,
 * it keeps its last pose and ignores the rest.
 */
export class Body {
  /** Whether forces move the body ("dynamic"), only its velocity does ("kinematic"), or nothing ("static"). */
  readonly motion: Motion;
  /** @internal Undefined once it is removed. */
  raw: Jolt.Body | undefined;
  /** @internal In the order of the collider's user data. */
  shapes: readonly Shape[] = [];
  /** @internal */
  readonly joints = new Set<Joint>();
  private readonly sets = new Map<Entity, ShapeSet>();
  private lastPose: Pose;
  private isStale = false;
  private armature: Armature | undefined = undefined;

  /** @internal */
  constructor(
    private readonly space: Space,
    /** The entity that owns the body. */
    readonly entity: Entity,
    private readonly plan: BodyPlan,
  ) {
    const { jolt, scratch, bodyInterface } = space;
    const { motion, flags } = plan;
    if (space.bodies.size >= MAX_BODIES) {
      throw new Fault("InsufficientResources", `The world has ${MAX_BODIES} bodies already`);
    }
    this.motion = motion;
    this.lastPose = plan.pose;
    this.sets.set(entity, plan.set);
    const collider = this.collider();
    const moves = motion !== "static";
    const settings = new jolt.BodyCreationSettings(
      collider,
      scratch.point(plan.pose.Position),
      scratch.quat(plan.pose.Orientation),
      { static: jolt.EMotionType_Static, kinematic: jolt.EMotionType_Kinematic, dynamic: jolt.EMotionType_Dynamic }[
        motion
      ],
      space.layer(plan.groups, flags.includes("DisableCollisions") ? 0 : plan.collidesWith, moves),
    );
    settings.mLinearDamping = plan.linearDamping;
    settings.mAngularDamping = plan.angularDamping;
    settings.mMaxAngularVelocity = MAX_ANGULAR_SPEED;
    settings.mGravityFactor = flags.includes("IgnoreGravity") ? 0 : 1;
    // Otherwise a wheel or a caster catches on the edges between the triangles of a level mesh or height field.
    settings.mEnhancedInternalEdgeRemoval = plan.set.shapes.some(
      ({ kind }) => kind === "Cylinder" || kind === "Sphere",
    );
    settings.mAllowSleeping = !flags.includes("DisableSleeping");
    settings.mMotionQuality = this.motionQuality;
    for (const axis of ["X", "Y", "Z"] as const) {
      if (flags.includes(`DisableRotation${axis}`)) settings.mAllowedDOFs &= ~jolt[`EAllowedDOFs_Rotation${axis}`];
    }
    if (motion === "kinematic") {
      // A static body's mass is never used, but Jolt requires one, and a triangle mesh has none.
      settings.mOverrideMassProperties = jolt.EOverrideMassProperties_MassAndInertiaProvided;
      settings.mMassPropertiesOverride.SetMassAndInertiaOfSolidBox(scratch.vector(vec.of(1, 1, 1)), 1);
    }
    const raw = (this.raw = bodyInterface.CreateBody(settings));
    jolt.destroy(settings);
    collider.Release();
    const index = raw.GetID().GetIndex();
    raw.GetCollisionGroup().SetGroupID(index);
    space.bodies.set(index, this);
    bodyInterface.AddBody(raw.GetID(), moves ? jolt.EActivation_Activate : jolt.EActivation_DontActivate);
    space.noteAddition();
    if (plan.assembly) this.filterCollisions();
    this.takeShapes(raw);
  }

  /** In the world. A body that was removed keeps its last pose. */
  get pose(): Pose {
    const { raw } = this;
    return raw ? { Position: fromVector(raw.GetPosition()), Orientation: fromQuat(raw.GetRotation()) } : this.lastPose;
  }

  /** Of the centre of mass. */
  get velocity(): Vector3 {
    return this.raw ? fromVector(this.raw.GetLinearVelocity()) : vec.of();
  }

  /** In rad/s, about the world's axes. */
  get angularVelocity(): Vector3 {
    return this.raw ? fromVector(this.raw.GetAngularVelocity()) : vec.of();
  }

  /** Its position in the world, in metres. */
  get centerOfMass(): Vector3 {
    return this.raw ? fromVector(this.raw.GetCenterOfMassPosition()) : this.lastPose.Position;
  }

  /** With all that is welded to it. Infinite unless it is dynamic. */
  get mass(): number {
    if (!this.raw || this.motion !== "dynamic") return Infinity;
    return this.armature?.mass ?? 1 / this.raw.GetMotionProperties().GetInverseMass();
  }

  /** @internal The greatest principal moment of a dynamic body, among the axes that it can turn about. */
  get greatestInertia(): number {
    const { X, Y, Z } = fromVector(this.raw!.GetMotionProperties().GetInverseInertiaDiagonal());
    return 1 / Math.min(X || Infinity, Y || Infinity, Z || Infinity);
  }

  /** Whether the solver moves the body now. One that has come to rest sleeps until it is disturbed. */
  get isAwake(): boolean {
    return this.raw?.IsActive() ?? false;
  }

  /** The velocity in m/s of the body's point that is at `point` in the world. */
  velocityAt(point: Vector3): Vector3 {
    return vec.add(this.velocity, vec.cross(this.angularVelocity, vec.sub(point, this.centerOfMass)));
  }

  /** In kg m², about an axis through `point`, or through the centre of mass. Exact for a principal axis. */
  inertiaAbout(axis: Vector3, point = this.centerOfMass): number {
    if (!this.raw || this.motion !== "dynamic") return Infinity;
    const unit = vec.unit(axis);
    const response = fromVector(this.raw.GetInverseInertia().Multiply3x3(this.space.scratch.vector(unit)));
    const arm = vec.length(vec.cross(unit, vec.sub(this.centerOfMass, point)));
    return 1 / vec.dot(unit, response) + this.mass * arm * arm;
  }

  /** Moves this body alone. `Entity.setPose` moves all that belong together. */
  setPose(to: PoseInput): void {
    this.check("Pose", to);
    const { raw, space } = this;
    if (!raw) return;
    const { Position, Orientation } = pose.from(to);
    const { scratch, jolt } = space;
    space.wakeAround(raw);
    const [point, rotation] = [scratch.point(Position), scratch.quat(Orientation)];
    space.bodyInterface.SetPositionAndRotation(raw.GetID(), point, rotation, jolt.EActivation_Activate);
    space.wakeAround(raw);
    for (const joint of this.joints) joint.wake();
  }

  /** What is not given stays as it is. */
  setVelocity(linear: VectorInput = this.velocity, angular: VectorInput = this.angularVelocity): void {
    const [first, second] = [this.vector("Velocity", linear), this.vector("AngularVelocity", angular, 1)];
    if (this.raw) this.space.bodyInterface.SetLinearAndAngularVelocity(this.raw.GetID(), first, second);
  }

  /** In newtons, during the next step. Without `point` it acts on the centre of mass. */
  applyForce(force: VectorInput, point?: VectorInput): void {
    this.apply("AddForce", this.vector("Force", force), point);
  }

  /** Changes the momentum at once, by N s. It acts at `point` in the world, or else at the centre of mass. */
  applyImpulse(impulse: VectorInput, point?: VectorInput): void {
    this.apply("AddImpulse", this.vector("Impulse", impulse), point);
  }

  /** In newton metres, during the next step. */
  applyTorque(torque: VectorInput): void {
    this.apply("AddTorque", this.vector("Torque", torque));
  }

  /** Changes the angular momentum at once, by N m s about the world's axes. */
  applyAngularImpulse(impulse: VectorInput): void {
    this.apply("AddAngularImpulse", this.vector("AngularImpulse", impulse));
  }

  /** Wakes a sleeping body, or keeps one from falling asleep. A static body ignores it. */
  wake(): void {
    this.space.checkIdle();
    const { raw } = this;
    if (!raw || this.motion === "static") return;
    if (raw.IsActive()) raw.ResetSleepTimer();
    else this.space.bodyInterface.ActivateBody(raw.GetID());
  }

  /** @internal */
  halt(): void {
    this.setVelocity(ZERO, ZERO);
    if (this.raw) this.space.bodyInterface.DeactivateBody(this.raw.GetID());
  }

  /** @internal Call it when the body gains or loses a joint. */
  updateMotionQuality(): void {
    if (this.raw) this.space.bodyInterface.SetMotionQuality(this.raw.GetID(), this.motionQuality);
  }

  /** @internal Raises the mass and the inertia that the solver sees to these. Zeros give it its own back. */
  setArmature(mass: number, inertia: number): void {
    if (inertia > 0 || mass > 0) this.armature ??= new Armature(this.space, this.raw!.GetMotionProperties());
    this.armature?.raiseTo(mass, inertia);
  }

  /** @internal Adds, moves or takes away the shapes of an entity that is welded on, at the next `refresh`. */
  carry(owner: Entity, set: ShapeSet | undefined): void {
    if (set) this.sets.set(owner, set);
    else if (!this.sets.delete(owner)) return;
    this.isStale = true;
  }

  /** @internal */
  refresh(): void {
    const { raw, space } = this;
    if (!raw || !this.isStale) return;
    this.isStale = false;
    this.setArmature(0, 0);
    this.armature = undefined;
    const collider = this.collider();
    space.wakeAround(raw);
    space.bodyInterface.SetShape(raw.GetID(), collider, this.motion === "dynamic", space.jolt.EActivation_Activate);
    collider.Release();
    this.takeShapes(raw);
    // Jolt holds a joint's anchors relative to the centre of mass, which has moved.
    for (const joint of this.joints) joint.rebuild();
  }

  /** @internal */
  shapeAt(id: Jolt.SubShapeID): Shape {
    return this.shapes[this.shapes.length === 1 ? 0 : this.raw!.GetShape().GetSubShapeUserData(id)]!;
  }

  /** @internal From now on `collidesWith` is asked. */
  filterCollisions(): void {
    this.raw?.GetCollisionGroup().SetGroupFilter(this.space.groupFilter);
    if (this.raw) this.space.bodyInterface.InvalidateContactCache(this.raw.GetID());
  }

  /** @internal */
  collidesWith(other: Body): boolean {
    if (other.entity === this.entity) return false;
    if (this.plan.assembly && this.plan.assembly === other.plan.assembly) return false;
    for (const joint of this.joints) if (other.joints.has(joint) && !joint.collides) return false;
    return true;
  }

  /** @internal */
  remove(): void {
    const { raw, space } = this;
    if (!raw) return;
    for (const joint of this.joints) joint.remove();
    this.lastPose = this.pose;
    space.contacts.forget(this);
    space.stacking.forget(this);
    space.rejoined.delete(this);
    space.bodies.delete(raw.GetID().GetIndex());
    space.wakeAround(raw);
    space.bodyInterface.RemoveBody(raw.GetID());
    space.bodyInterface.DestroyBody(raw.GetID());
    this.raw = undefined;
  }

  /**
   * Jolt sweeps a body only in steps in which it moves by over half its thickness. A sweep stops one body and not those
   * that are joined to it, so a body with joints has to ask for it.
   */
  private get motionQuality(): Jolt.EMotionQuality {
    const { jolt } = this.space;
    const isFree = this.motion === "dynamic" && this.joints.size === 0;
    const isSwept = isFree || this.plan.flags.includes("ContinuousCollision");
    return isSwept ? jolt.EMotionQuality_LinearCast : jolt.EMotionQuality_Discrete;
  }

  private collider(): Jolt.Shape {
    const isDynamic = this.motion === "dynamic";
    return createCollider(this.space, [...this.sets.values()], {
      isDynamic,
      centerOfMass: isDynamic ? this.plan.centerOfMass : undefined,
    });
  }

  private takeShapes(raw: Jolt.Body): void {
    const { space, plan } = this;
    this.shapes = [...this.sets.values()].flatMap(({ shapes }) => shapes);
    const { friction, restitution } = this.shapes[0]!;
    const special = this.shapes.some(
      (one) => one.notifies || one.friction !== friction || one.restitution !== restitution,
    );
    raw.SetFriction(friction);
    raw.SetRestitution(restitution);
    // Otherwise the contacts of several shapes are merged, and reported as one of them.
    raw.SetUseManifoldReduction(!special || this.shapes.length === 1);
    raw.SetCollideKinematicVsNonDynamic(special && this.motion === "kinematic");
    space.contacts.watch(this, special);
    space.stacking.weigh(this);
    if (plan.inertia && this.motion === "dynamic") {
      const { X, Y, Z } = plan.inertia;
      const inverse = space.scratch.vector(vec.of(1 / X, 1 / Y, 1 / Z));
      raw.GetMotionProperties().SetInverseInertia(inverse, space.scratch.quat(plan.principalAxes));
    }
  }

  private check(name: string, value: object): void {
    withErrorContext(this.entity.title, () => checkFinite(name, value));
  }

  private vector(name: string, given: VectorInput, slot: 0 | 1 = 0): Jolt.Vec3 {
    this.space.checkIdle();
    const value = vec.from(given);
    if (!(vec.length(value) < 1e6)) this.check(name, value);
    return this.space.scratch.vector(value, slot);
  }

  private apply(
    what: `Add${"Force" | "Impulse" | "Torque" | "AngularImpulse"}`,
    amount: Jolt.Vec3,
    at?: VectorInput,
  ): void {
    const point = at && vec.from(at);
    if (point && !(vec.length(point) < 1e6)) this.check("Point", point);
    if (!this.raw || this.motion !== "dynamic") return;
    this.wake();
    if (point) this.raw[what as "AddForce"](amount, this.space.scratch.point(point));
    else this.raw[what](amount);
  }
}
