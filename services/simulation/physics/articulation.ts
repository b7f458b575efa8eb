/**
 * Tunes the solver for each group of joined bodies. Jolt solves one joint at a time, so a force travels slowly along a
 * chain, and more slowly through a link that is light next to its load. Short chains of like masses pay nothing here.
 */
import type { Vector3 } from "dsshost/contracts";
import { vec } from "../math.js";
import type { Body } from "./body.js";
import { JOINT_POSITION_STEPS, MAX_SOLVER_STEPS } from "./constraints.js";
import type { Joint } from "./joint.js";
import type { TetherEnd } from "./tether.js";

/** The least inertia and mass of a driven link, as fractions of those of its load. A geared motor adds as much. */
const ARMATURE = { inertia: 0.05, mass: 0.05 };
/** A tether is this much longer than its chain, so that it bears nothing while the joints keep up. */
const TETHER_SLACK = 1.005;
/** The limit on position iterations, which cost several times as much as velocity iterations. */
const MAX_POSITION_STEPS = 12;
/** The most that a group without motors multiplies the iterations by. Its tethers do the rest. */
const MAX_PASSIVE_EFFORT = 3;

/** A body in a spanning tree of the joints. */
interface Link {
  readonly body: Body;
  /** Undefined for the root of a group that is not anchored. */
  readonly joint: Joint | undefined;
  readonly parent: Link | undefined;
  readonly anchor: Vector3;
  readonly depth: number;
  /** The mass of all the links beyond it, and their moment of inertia about its anchor when they are stretched out. */
  readonly load: { mass: number; moment: number; inertia: number };
}

const distance = (a: Vector3, b: Vector3): number => vec.length(vec.sub(a, b));
const isDynamic = (body: Body | undefined): body is Body => body?.motion === "dynamic";

/** Lists parents before their children. It starts at what is anchored, or else at the heaviest body. */
function spanningTree(bodies: ReadonlySet<Body>): Link[] {
  const links = new Map<Body, Link>();
  const add = (body: Body, joint?: Joint, parent?: Link): void => {
    if (links.has(body)) return;
    const anchor = joint?.anchorOn(body) ?? body.centerOfMass;
    const depth = joint ? (parent?.depth ?? 0) + 1 : 0;
    links.set(body, { body, joint, parent, anchor, depth, load: { mass: 0, moment: 0, inertia: 0 } });
  };
  const bearing = (body: Body) => [...body.joints].filter(({ kind }) => kind !== "Gear" && kind !== "AngleLock");
  for (const body of bodies) for (const joint of bearing(body)) if (!isDynamic(joint.otherThan(body))) add(body, joint);
  if (links.size === 0) add([...bodies].reduce((a, b) => (b.mass > a.mass ? b : a)));
  for (const link of links.values()) {
    for (const joint of bearing(link.body)) {
      const next = joint.otherThan(link.body);
      if (isDynamic(next)) add(next, joint, link);
    }
  }
  return [...links.values()];
}

function tune(bodies: ReadonlySet<Body>, iterations: number): void {
  const links = spanningTree(bodies);
  const hasDrives = links.some(({ joint }) => joint?.isDriven);
  let difficulty = 0;
  let depth = 0;
  for (const { body, joint, parent, anchor, load, ...link } of links.toReversed()) {
    const isDriven = joint?.isDriven ?? false;
    const arm = distance(anchor, body.centerOfMass);
    // The link's own mass is a load too: descriptions often give it a token inertia, however far it is from the axis.
    const swung = load.inertia + body.mass * arm ** 2;
    body.setArmature(isDriven ? ARMATURE.mass * load.mass : 0, isDriven ? ARMATURE.inertia * swung : 0);
    if (!joint) continue;
    const [mass, moment] = [load.mass + body.mass, load.moment + body.mass * arm];
    const inertia = swung + body.greatestInertia;
    joint.load = { mass, inertia };
    depth = Math.max(depth, link.depth);
    if (load.mass > 0) difficulty = Math.max(difficulty, mass / body.mass, isDriven ? 1 / ARMATURE.inertia : 0);
    if (!parent) continue;
    const reach = distance(anchor, parent.anchor);
    parent.load.mass += mass;
    parent.load.moment += moment + mass * reach;
    parent.load.inertia += inertia + 2 * moment * reach + mass * reach ** 2;
  }
  const effort = Math.max(1, Math.min((difficulty * depth) / 8, hasDrives ? Infinity : MAX_PASSIVE_EFFORT));
  const steps = (usual: number, most: number): number => Math.min(Math.ceil(usual * effort), most);
  const velocitySteps = effort > 1 && iterations < MAX_SOLVER_STEPS ? steps(iterations, MAX_SOLVER_STEPS) : 0;
  for (const body of bodies) {
    for (const joint of body.joints) {
      joint.setSolverSteps(velocitySteps, steps(JOINT_POSITION_STEPS, MAX_POSITION_STEPS));
      joint.setTether(undefined);
    }
  }
  tether(links);
}

/**
 * Ties each link of a free-swinging chain straight to the chain's start, at the greatest distance that the joints
 * allow. These long-range attachments forbid nothing but stretching, and work however heavy the load is.
 */
function tether(links: readonly Link[]): void {
  const chains = new Map<Link | undefined, { from: TetherEnd; length: number; joints: number }>();
  for (const link of links) {
    const { body, joint, parent, anchor } = link;
    if (joint?.span === undefined || joint.isDriven) continue;
    const above = chains.get(parent);
    const other = joint.otherThan(body);
    const start = joint.anchorOn(other);
    const from = above?.from ?? { body: other, point: start };
    const length = (above ? above.length + distance(parent!.anchor, start) : 0) + joint.span;
    chains.set(link, { from, length, joints: (above?.joints ?? 0) + 1 });
    if (above && above.joints >= 2 && length > 0) {
      joint.setTether({ from, to: { body, point: anchor }, length: length * TETHER_SLACK });
    }
  }
}

/** Tunes every group that has one of the `changed` bodies in it. */
export function tuneArticulations(changed: Iterable<Body>, iterations: number): void {
  const done = new Set<Body>();
  for (const first of changed) {
    if (done.has(first) || !first.raw || !isDynamic(first)) continue;
    const group = new Set([first]);
    for (const body of group) {
      done.add(body);
      for (const joint of body.joints) {
        const next = joint.otherThan(body);
        if (isDynamic(next)) group.add(next);
      }
    }
    tune(group, iterations);
  }
}
