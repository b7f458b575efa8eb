/** One Jolt physics system with its bodies and joints. Entities and scenes belong to `World`. */
import { Fault } from "dsshost";
import type { Vector3 } from "dsshost/contracts";
import { refusal } from "../checks.js";
import { ALL_GROUPS } from "../scene/schema.js";
import { tuneArticulations } from "./articulation.js";
import type { Body } from "./body.js";
import { Contacts, MAX_CONTACTS } from "./contacts.js";
import type { Joint } from "./joint.js";
import { Scratch, type Jolt, type JoltModule } from "./jolt.js";
import { Stacking } from "./stacking.js";

export const MAX_BODIES = 10_000;
export const MAX_JOINTS = 10_000;
const MOVING = 0x8000;

/** Jolt's defaults suit games: a body may sink 2 cm into another, and sleeps below 3 cm/s. */
export const SOLVER_SETTINGS = {
  mPenetrationSlop: 0.001,
  mPointVelocitySleepThreshold: 0.005,
  mMinVelocityForRestitution: 0.5,
  // A sweep makes a bounce less exact, and is not needed until a body moves by its whole inner radius in a step.
  mLinearCastThreshold: 1,
} as const;

/** The bytes kept free for the solver's own allocations. Running out would abort the WebAssembly instance. */
const SPARE_MEMORY = 8 * 2 ** 20;

export class Space {
  readonly scratch: Scratch;
  readonly system: Jolt.PhysicsSystem;
  readonly bodyInterface: Jolt.BodyInterface;
  /** Keyed by Jolt's body index, which is also the body's collision group. */
  readonly bodies = new Map<number, Body>();
  readonly joints = new Set<Joint>();
  /** The bodies whose joints have changed since the last step. */
  readonly rejoined = new Set<Body>();
  readonly contacts: Contacts;
  readonly stacking = new Stacking(this);
  /** Disables collisions within an entity and across a joint. Only those bodies pay for the callback. */
  readonly groupFilter: Jolt.GroupFilter;
  /** The length of the last step, in seconds. */
  timeStep = 1;
  /** The velocity iterations of a body that needs no more than the usual. */
  iterations = 0;
  isClosed = false;
  private readonly stepper: Jolt.JoltInterface;
  private readonly everything: { broad: Jolt.BroadPhaseLayerFilter; layers: Jolt.ObjectLayerFilter };
  private additions = 0;
  private isStepping = false;
  /** The bytes that may be reserved before the free memory is measured again, which is slow. */
  private allowance = 0;

  constructor(readonly jolt: JoltModule) {
    this.scratch = new Scratch(jolt);
    this.stepper = this.scratch.scope((temporary) => {
      const settings = temporary(new jolt.JoltSettings());
      const layers = new jolt.BroadPhaseLayerInterfaceMask(2);
      layers.ConfigureLayer(temporary(new jolt.BroadPhaseLayer(0)), ALL_GROUPS, MOVING);
      settings.mMaxBodies = MAX_BODIES;
      settings.mMaxContactConstraints = MAX_CONTACTS;
      settings.mBroadPhaseLayerInterface = layers;
      settings.mObjectLayerPairFilter = new jolt.ObjectLayerPairFilterMask();
      settings.mObjectVsBroadPhaseLayerFilter = new jolt.ObjectVsBroadPhaseLayerFilterMask(layers);
      return new jolt.JoltInterface(settings);
    });
    this.system = this.stepper.GetPhysicsSystem();
    this.bodyInterface = this.system.GetBodyInterfaceNoLock();
    this.everything = { broad: new jolt.BroadPhaseLayerFilter(), layers: new jolt.ObjectLayerFilter() };
    this.contacts = new Contacts(this);

    const bodyOf = (group: number) => this.bodies.get(jolt.wrapPointer(group, jolt.CollisionGroup).GetGroupID())!;
    const filter = new jolt.GroupFilterJS();
    filter.CanCollide = (a: number, b: number) => bodyOf(a).collidesWith(bodyOf(b));
    filter.AddRef();
    this.groupFilter = filter;
  }

  /** In bytes. */
  get memoryUsed(): number {
    return this.stepper.sGetTotalMemory() - this.stepper.sGetFreeMemory();
  }

  /** Faults unless so many more bytes fit. */
  reserve(bytes: number): void {
    this.checkIdle();
    if (bytes > this.allowance) this.allowance = this.stepper.sGetFreeMemory() - SPARE_MEMORY;
    if (bytes > this.allowance) throw new Fault("InsufficientResources", "The solver's memory is full");
    this.allowance -= bytes;
  }

  tune(timeStep: number, iterations: number): void {
    const settings = Object.assign(this.system.GetPhysicsSettings(), SOLVER_SETTINGS);
    if (iterations !== this.iterations) for (const body of this.bodies.values()) this.rejoined.add(body);
    settings.mNumVelocitySteps = this.iterations = iterations;
    // Bodies bounce at the speculative contact distance, so it must shrink with the step for short steps to be more
    // exact.
    settings.mSpeculativeContactDistance = Math.max(0.004, Math.min(2 * timeStep, 0.02));
    this.system.SetPhysicsSettings(settings);
  }

  get ground(): Jolt.Body {
    return this.stepper.sGetFixedToWorldBody();
  }

  layer(groups: number, collidesWith: number, moves: boolean): number {
    return this.jolt.ObjectLayerPairFilterMask.prototype.sGetObjectLayer(groups | (moves ? MOVING : 0), collidesWith);
  }

  setGravity(gravity: Vector3): void {
    this.system.SetGravity(this.scratch.vector(gravity));
    for (const body of this.bodies.values()) body.wake();
  }

  /** Jolt does not wake a body when its support is removed. */
  wakeAround(body: Jolt.Body): void {
    this.checkIdle();
    const bounds = body.GetWorldSpaceBounds();
    const { jolt, scratch, everything } = this;
    const box = new jolt.AABox(bounds.mMin, bounds.mMax);
    box.ExpandBy(scratch.vector({ X: 0.05, Y: 0.05, Z: 0.05 }));
    this.bodyInterface.ActivateBodiesInAABox(box, everything.broad, everything.layers);
    jolt.destroy(box);
  }

  /** Adding bodies uses up broad-phase tree nodes. Only a step frees them, and a paused world takes no steps. */
  noteAddition(): void {
    this.contacts.countNextStep();
    if (++this.additions < 256) return;
    this.system.OptimizeBroadPhase();
    this.additions = 0;
  }

  step(seconds: number): void {
    this.checkOpen();
    this.timeStep = seconds;
    this.additions = 0;
    if (this.rejoined.size > 0) {
      tuneArticulations(this.rejoined, this.iterations);
      for (const body of this.rejoined) body.updateMotionQuality();
      this.rejoined.clear();
    }
    for (const joint of this.joints) joint.beforeStep();
    this.stacking.beforeStep();
    this.contacts.beforeStep();
    try {
      this.isStepping = true;
      this.stepper.Step(seconds, 1);
      this.isStepping = false;
    } catch (error) {
      this.isStepping = false;
      this.abandon();
      throw error;
    }
    for (const joint of this.joints) joint.afterStep();
  }

  /** Remove the bodies and joints first. Everything else is freed with the WebAssembly instance. */
  close(): void {
    if (!this.isClosed) this.jolt.destroy(this.stepper);
    this.isClosed = true;
  }

  /** The solver does not tell a contact's impulse, so Jolt solves that one contact by itself. In N s. */
  estimateImpulse(a: Body, b: Body, manifold: Jolt.ContactManifold, settings: Jolt.ContactSettings): number {
    return this.scratch.scope((temporary) => {
      const result = temporary(new this.jolt.CollisionEstimationResult());
      const least = SOLVER_SETTINGS.mMinVelocityForRestitution;
      this.stepper.sEstimateCollisionResponse(a.raw!, b.raw!, manifold, result, settings, least, this.iterations);
      const impulses = result.mContactImpulse;
      return Array.from({ length: impulses.size() }, (_, at) => impulses.at(at)).reduce((sum, each) => sum + each, 0);
    });
  }

  /** A collision filter runs inside Jolt's step, where a change would corrupt the solver's memory. */
  checkIdle(): void {
    if (this.isStepping) throw refusal("A collision filter may only read. Change the world before or after a step");
  }

  checkOpen(): void {
    this.checkIdle();
    if (this.isClosed) throw new Fault("DestinationUnreachable", "The simulation engine has stopped");
  }

  /** A step that was cut short still holds Jolt's locks, so any further call might never return. */
  private abandon(): void {
    this.isClosed = true;
    for (const body of this.bodies.values()) body.raw = undefined;
    for (const joint of this.joints) joint.remove();
  }
}
