/**
 * Tracks contacts. Jolt calls its contact listener for every contact of the world or for none, so the listener is
 * installed only while a body needs it: one with a notifying shape, a sensor, or shapes of different materials. It is
 * also installed for `Stacking`, and periodically to count contacts. A step only records changes, which are reported
 * after it.
 */
import type { Vector3 } from "dsshost/contracts";
import { vec } from "../math.js";
import type { Shape } from "../scene/shapes.js";
import type { Body } from "./body.js";
import { fromVector, type Jolt } from "./jolt.js";
import type { Space } from "./space.js";
import { Vetoes } from "./vetoes.js";

/** As it was when it began. */
export interface Contact {
  /** The shape that notifies. */
  readonly shape: Shape;
  /** The shape that it touches. */
  readonly other: Shape;
  /** In the world. */
  readonly points: readonly Vector3[];
  /** From `shape` towards `other`. */
  readonly normal: Vector3;
  /** In metres. */
  readonly depth: number;
  /** Of the impact along `normal`, in N s, as if the two bodies touched nothing else. Zero for a sensor. */
  readonly impulse: number;
}

interface Touch {
  readonly contact: Contact;
  readonly bodies: readonly [Body, Body];
  seenInStep: number;
}

/** Jolt also reports shapes that are only near. A contact begins below the first gap and ends above the second. */
const BEGIN_GAP = 0.001;
const END_GAP = 0.003;
const MAX_SAMPLES = 1000;
/** Pairs of touching shapes. With the most bodies and joints, they must fit Jolt's fixed 10 MB for a step. */
export const MAX_CONTACTS = 16_000;
/** Jolt's bindings do not say when it drops contacts. Above this many, they are counted in every step. */
const COUNT_THRESHOLD = MAX_CONTACTS / 4;
const STEPS_BETWEEN_COUNTS = 16;

/** @internal */
export class Contacts {
  /** While it is set, every step puts the world's contact points in it. */
  samples: Vector3[] | undefined = undefined;
  /** A body that lost a contact in a step that had too many. It is set only once until the count has fallen again. */
  overflowBody: Body | undefined = undefined;
  readonly vetoes = new Vetoes();
  /** The addresses of the bodies whose entities have a collision filter. */
  private readonly filtered = new Set<number>();
  private readonly watched = new Map<number, Body>();
  private readonly touches = new Map<Shape, Map<Shape, Touch>>();
  private readonly listener: Jolt.ContactListenerJS;
  private begun: Contact[] = [];
  private listening = false;
  private step = 0;
  private sampledUntil = 0;
  private count = 0;
  private countAt = 0;
  private hasOverflowed = false;

  constructor(private readonly space: Space) {
    const { jolt } = space;
    const listener = (this.listener = new jolt.ContactListenerJS());
    listener.OnContactValidate = () => jolt.ValidateResult_AcceptAllContactsForThisBodyPair;
    listener.OnContactAdded = listener.OnContactPersisted = (
      a: number,
      b: number,
      manifold: number,
      settings: number,
    ) => {
      if (++this.count === MAX_CONTACTS && !this.hasOverflowed) this.overflow(a, b);
      if (this.isVetoed(a, b, manifold))
        return void (jolt.wrapPointer(settings, jolt.ContactSettings).mIsSensor = true);
      if (space.stacking.isNeeded) space.stacking.meet(a, b, settings);
      if (this.samples || this.watched.has(a) || this.watched.has(b)) this.meet(a, b, manifold, settings);
    };
    listener.OnContactRemoved = () => {};
  }

  watch(body: Body, wanted: boolean): void {
    const address = this.space.jolt.getPointer(body.raw);
    if (wanted) this.watched.set(address, body);
    else this.watched.delete(address);
  }

  forget(body: Body): void {
    this.watch(body, false);
  }

  of(shape: Shape): Contact[] {
    return [...(this.touches.get(shape)?.values() ?? [])].map(({ contact }) => contact);
  }

  sampleFor(steps: number): void {
    this.samples ??= [];
    this.sampledUntil = this.step + steps;
  }

  countNextStep(): void {
    this.countAt = this.step;
  }

  beforeStep(): void {
    if (this.step >= this.sampledUntil) this.samples = undefined;
    const { system, jolt } = this.space;
    const isNearLimit = this.count > COUNT_THRESHOLD;
    this.findFiltered();
    const isWatching = this.watched.size > 0 || this.filtered.size > 0 || this.space.stacking.isNeeded;
    const wanted = isWatching || this.samples !== undefined || isNearLimit || this.step >= this.countAt;
    if (wanted) this.countAt = this.step + STEPS_BETWEEN_COUNTS;
    this.hasOverflowed &&= isNearLimit;
    this.overflowBody = undefined;
    this.count = 0;
    if (wanted !== this.listening)
      system.SetContactListener(wanted ? this.listener : jolt.wrapPointer(0, jolt.ContactListener));
    this.listening = wanted;
    this.step++;
    if (this.samples) this.samples.length = 0;
  }

  /** Call after each step. */
  report(tell: (contact: Contact, began: boolean) => void): void {
    if (this.touches.size === 0) return;
    const ended: Contact[] = [];
    for (const [shape, others] of this.touches) {
      for (const [other, { contact, bodies, seenInStep }] of others) {
        if (seenInStep === this.step) continue;
        // Sleeping bodies stay in contact, although Jolt stops reporting them.
        const sleeps = (body: Body, own: Shape) => body.raw && !body.isAwake && body.shapes.includes(own);
        if (sleeps(bodies[0], shape) && sleeps(bodies[1], other)) continue;
        others.delete(other);
        ended.push(contact);
      }
      if (others.size === 0) this.touches.delete(shape);
    }
    const { begun } = this;
    this.begun = [];
    for (const contact of ended) tell(contact, false);
    for (const contact of begun) tell(contact, true);
  }

  private findFiltered(): void {
    if (this.filtered.size === 0 && this.vetoes.filters.size === 0) return;
    this.filtered.clear();
    this.vetoes.forgetParted(this.step);
    for (const { body, bodies } of this.vetoes.filters.keys()) {
      for (const each of [body, ...bodies]) if (each?.raw) this.filtered.add(this.space.jolt.getPointer(each.raw));
    }
  }

  private isVetoed(first: number, second: number, manifoldAddress: number): boolean {
    const { filtered, vetoes, step } = this;
    if (filtered.size === 0 || !(filtered.has(first) || filtered.has(second))) return false;
    const { jolt } = this.space;
    const manifold = jolt.wrapPointer(manifoldAddress, jolt.ContactManifold);
    const [a, b] = [
      this.bodyAt(first).shapeAt(manifold.mSubShapeID1),
      this.bodyAt(second).shapeAt(manifold.mSubShapeID2),
    ];
    if (a.isSensor || b.isSensor) return false;
    const normal = fromVector(manifold.mWorldSpaceNormal);
    return vetoes.refuses(a, b, normal, step) || vetoes.refuses(b, a, vec.scale(normal, -1), step);
  }

  private overflow(first: number, second: number): void {
    const [a, b] = [this.bodyAt(first), this.bodyAt(second)];
    this.overflowBody = a.motion === "dynamic" ? a : b;
    this.hasOverflowed = true;
  }

  private bodyAt(address: number): Body {
    const { jolt, bodies } = this.space;
    return this.watched.get(address) ?? bodies.get(jolt.wrapPointer(address, jolt.Body).GetID().GetIndex())!;
  }

  private meet(first: number, second: number, manifoldAddress: number, settingsAddress: number): void {
    const { jolt } = this.space;
    const manifold = jolt.wrapPointer(manifoldAddress, jolt.ContactManifold);
    const settings = jolt.wrapPointer(settingsAddress, jolt.ContactSettings);
    const [bodyA, bodyB] = [this.bodyAt(first), this.bodyAt(second)];
    const [a, b] = [bodyA.shapeAt(manifold.mSubShapeID1), bodyB.shapeAt(manifold.mSubShapeID2)];
    const senses = a.isSensor || b.isSensor;
    // Unwatched pairs get here only for a view's samples, and viewing must not change the simulation's results.
    if (this.watched.has(first) || this.watched.has(second)) {
      settings.mCombinedFriction = Math.sqrt(a.friction * b.friction);
      settings.mCombinedRestitution = Math.max(a.restitution, b.restitution);
    }
    if (senses || (bodyA.motion !== "dynamic" && bodyB.motion !== "dynamic")) settings.mIsSensor = true;
    if (!(this.samples || a.notifies || b.notifies)) return;

    const depth = manifold.mPenetrationDepth;
    const known = this.touches.get(a)?.get(b) ?? this.touches.get(b)?.get(a);
    if (depth < -(known ? END_GAP : BEGIN_GAP) && (senses || !this.closesIn(bodyA, bodyB, manifold))) return;
    if (this.samples && !senses && this.samples.length < MAX_SAMPLES) this.samples.push(...pointsOf(manifold));
    // A contact with a sensor is reported only to the sensor.
    const impulse = known || settings.mIsSensor ? 0 : this.space.estimateImpulse(bodyA, bodyB, manifold, settings);
    if (a.notifies && !b.isSensor) this.touch(a, b, [bodyA, bodyB], manifold, 1, impulse);
    if (b.notifies && !a.isSensor) this.touch(b, a, [bodyB, bodyA], manifold, -1, impulse);
  }

  /** A fast body bounces off within the step, and is never seen without a gap. */
  private closesIn(a: Body, b: Body, manifold: Jolt.ContactManifold): boolean {
    const point = fromVector(manifold.GetWorldSpaceContactPointOn1(0));
    const speed = vec.dot(vec.sub(a.velocityAt(point), b.velocityAt(point)), fromVector(manifold.mWorldSpaceNormal));
    return speed * this.space.timeStep > -manifold.mPenetrationDepth;
  }

  private touch(
    shape: Shape,
    other: Shape,
    bodies: [Body, Body],
    manifold: Jolt.ContactManifold,
    sign: number,
    impulse: number,
  ): void {
    const others = this.touches.get(shape) ?? new Map<Shape, Touch>();
    const known = others.get(other);
    if (known) return void (known.seenInStep = this.step);
    const normal = vec.scale(fromVector(manifold.mWorldSpaceNormal), sign);
    const contact = {
      shape,
      other,
      points: pointsOf(manifold),
      normal,
      depth: Math.max(0, manifold.mPenetrationDepth),
      impulse,
    };
    this.touches.set(shape, others.set(other, { contact, bodies, seenInStep: this.step }));
    this.begun.push(contact);
  }
}

function pointsOf(manifold: Jolt.ContactManifold): Vector3[] {
  const length = manifold.mRelativeContactPointsOn1.size();
  return Array.from({ length }, (_, at) => fromVector(manifold.GetWorldSpaceContactPointOn1(at)));
}
