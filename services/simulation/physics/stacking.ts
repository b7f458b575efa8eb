/**
 * Keeps a light body from being crushed by a heavy one above it. An iteration passes on only the light body's share of
 * the load, so a stack gets more iterations while it needs them.
 */
import type { Body } from "./body.js";
import { MAX_SOLVER_STEPS } from "./constraints.js";
import type { Jolt } from "./jolt.js";
import type { Space } from "./space.js";

/** The usual iterations cope with masses that differ by up to this factor. */
const EASY_RATIO = 8;
/** The most iterations cope with this one. Beyond it, the light body counts as heavier in that contact. */
const HARDEST_RATIO = 100;
const POSITION_STEPS = 8;
/** A contact comes and goes while a stack settles, so a load is remembered for this many steps. */
const HOLD_STEPS = 20;

interface Weighed {
  readonly body: Body;
  readonly raw: Jolt.Body;
  readonly mass: number;
  /** The greatest mass among itself and the bodies that it bears, at any height. */
  load: number;
  stepsLeft: number;
}

/** @internal */
export class Stacking {
  /** Whether the world's masses differ enough for its contacts to be worth watching. */
  isNeeded = false;
  /** The dynamic bodies, by their addresses. */
  private readonly bodies = new Map<number, Weighed>();
  private readonly loaded = new Set<Weighed>();
  private isStale = false;

  constructor(private readonly space: Space) {}

  weigh(body: Body): void {
    if (body.motion !== "dynamic") return;
    this.forget(body);
    const { mass, raw } = body;
    this.bodies.set(this.space.jolt.getPointer(raw), { body, raw: raw!, mass, load: mass, stepsLeft: 0 });
  }

  forget(body: Body): void {
    const address = this.space.jolt.getPointer(body.raw);
    const known = this.bodies.get(address);
    if (known) this.unload(known);
    this.bodies.delete(address);
    this.isStale = true;
  }

  beforeStep(): void {
    for (const each of this.loaded) if (each.raw.IsActive() && --each.stepsLeft < 0) this.unload(each);
    if (!this.isStale) return;
    this.isStale = false;
    let [least, most] = [Infinity, 0];
    for (const { mass } of this.bodies.values()) [least, most] = [Math.min(least, mass), Math.max(most, mass)];
    this.isNeeded = most > EASY_RATIO * least;
  }

  /** Jolt chooses an island's iterations after it has found the contacts, so this takes effect in the same step. */
  meet(first: number, second: number, settingsAddress: number): void {
    const a = this.bodies.get(first);
    const b = a && this.bodies.get(second);
    if (!a || !b || (a.load <= b.mass && b.load <= a.mass)) return;
    const [upper, lower] = heightOf(a) > heightOf(b) ? [a, b] : [b, a];
    if (upper.load <= lower.mass) return;
    if (upper.load >= lower.load) this.load(lower, upper.load);
    // A joint must feel the whole load, since it reports its force and may break.
    const scale = (HARDEST_RATIO * lower.mass) / upper.mass;
    if (scale >= 1 || lower.body.joints.size > 0) return;
    const { jolt } = this.space;
    const settings = jolt.wrapPointer(settingsAddress, jolt.ContactSettings);
    const side = lower === a ? 1 : 2;
    settings[`mInvMassScale${side}`] = settings[`mInvInertiaScale${side}`] = scale;
  }

  private load(lower: Weighed, load: number): void {
    lower.stepsLeft = HOLD_STEPS;
    if (load === lower.load) return;
    lower.load = load;
    this.loaded.add(lower);
    const { iterations } = this.space;
    const steps = Math.min(Math.ceil((iterations * load) / lower.mass / EASY_RATIO), MAX_SOLVER_STEPS);
    if (steps > iterations) setSteps(lower, steps, POSITION_STEPS);
  }

  private unload(lower: Weighed): void {
    lower.load = lower.mass;
    if (this.loaded.delete(lower)) setSteps(lower, 0, 0);
  }
}

const heightOf = ({ raw }: Weighed): number => raw.GetCenterOfMassPosition().GetY();

function setSteps({ raw }: Weighed, velocity: number, position: number): void {
  const motion = raw.GetMotionProperties();
  motion.SetNumVelocityStepsOverride(velocity);
  motion.SetNumPositionStepsOverride(position);
}
