/** Draws all that a history is made of from its seed. A scenario is plain data, so that it can be shrunk and printed. */
import { Random } from "../../runtime/ccr/random.js";

export const HEATER = "/heater";
export const DRIVE = "/drive";
export const COUNTER = "/counter";
/** The node that has the heater and the drive. */
export const ROBOT = 0;

const ACTIVITIES = [
  "timer",
  "poll",
  "loop",
  "stubborn",
  "forAwait",
  "rx",
  "observe",
  "deferred",
  "drive",
  "count",
  "greet",
  "awaitInStart",
] as const;
export type Activity = (typeof ACTIVITIES)[number] | "bake";

export interface PilotPlan {
  readonly path: string;
  readonly node: number;
  readonly activities: readonly Activity[];
  readonly period: number;
  /** The timeout of its commands. */
  readonly timeout: number;
  /** The `HoldFor` header of its timer's commands, or 0. */
  readonly hold: number;
  /** How long its `stop` hook sleeps before it switches the heater off. */
  readonly stopMs: number;
}

/** Each fault with its weight in the draw. */
const WEIGHTS = {
  throw: 3,
  hang: 3,
  break: 2,
  drop: 3,
  shutdown: 2,
  kill: 2,
  powerLoss: 1,
  freeze: 2,
  slowLink: 1,
  stall: 2,
  stallOneWay: 1,
  reset: 1,
  halfOpen: 1,
  upload: 2,
  burst: 1,
  deadlock: 1,
  fullDisk: 1,
  slowDisk: 1,
  dateStep: 2,
  halfChange: 1,
  poison: 1,
  badState: 1,
};
export type FaultKind = keyof typeof WEIGHTS;

/** A fault uses those of the fields that apply to its kind. */
export interface FaultPlan {
  readonly kind: FaultKind;
  readonly at: number;
  readonly ms: number;
  readonly service: string;
  readonly node: number;
  /** The other end of the link from `node`. */
  readonly peer: number;
  /** From 0 up to 1. It picks the fault's variant. */
  readonly variant: number;
}

export interface Scenario {
  readonly seed: number;
  /** When each node first boots. */
  readonly boots: readonly number[];
  readonly latency: number;
  readonly counterNode: number;
  /** How long the heater holds its lock for a command. */
  readonly heaterMs: number;
  readonly pilots: readonly PilotPlan[];
  readonly faults: readonly FaultPlan[];
}

export class Dice extends Random {
  between(low: number, high: number): number {
    return low + Math.floor(this.next() * (high - low + 1));
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }
}

function drawDuration(dice: Dice): number {
  if (dice.chance(0.01)) return dice.between(30_000, 70_000);
  return dice.between(
    ...dice.pick<[number, number]>([
      [20, 600],
      [600, 3000],
      [600, 3000],
      [3000, 8000],
    ]),
  );
}

export function drawScenario(seed: number): Scenario {
  const dice = new Dice(`scenario ${seed}`);
  // Actions have dice of their own, so that the rest of a seed's scenario does not depend on them.
  const bakers = new Dice(`bakers ${seed}`);
  const nodes = dice.between(2, 3);
  const anyNode = (): number => dice.between(0, nodes - 1);
  const pilots = Array.from({ length: dice.between(1, 3) }, (_, i) => ({
    path: `/pilot${i}`,
    node: anyNode(),
    activities: [...ACTIVITIES.filter(() => dice.chance(0.3)), ...(bakers.chance(0.3) ? ["bake" as const] : [])],
    period: dice.between(250, 700),
    timeout: dice.pick([200, 600, 2000, 30_000]),
    hold: dice.pick([0, 300]),
    stopMs: dice.pick([0, 0, 50, 400]),
  }));
  // Swarm testing: a history that has only some kinds of fault has more of each.
  const kinds = Object.entries(WEIGHTS)
    .filter(([kind]) => kind === "throw" || dice.chance(0.5))
    .flatMap(([kind, weight]) => Array<FaultKind>(weight).fill(kind as FaultKind));
  const services = [HEATER, HEATER, DRIVE, COUNTER, ...pilots.flatMap(({ path }) => [path, path])];
  const span = dice.pick([1500, 4000, 8000]);
  const faults = Array.from({ length: dice.between(1, 7) }, (): FaultPlan => {
    const node = anyNode();
    return {
      kind: dice.pick(kinds),
      at: dice.between(300, 1000 + span),
      ms: drawDuration(dice),
      service: dice.pick(services),
      node,
      peer: (node + dice.between(1, nodes - 1)) % nodes,
      variant: dice.between(0, 99) / 100,
    };
  });
  return {
    seed,
    boots: Array.from({ length: nodes }, () => (dice.chance(0.25) ? dice.between(1, 1000) : 0)),
    latency: dice.pick([1, 5, 20]),
    counterNode: anyNode(),
    heaterMs: dice.pick([0, 0, 10]),
    pilots,
    faults: faults.sort((a, b) => a.at - b.at),
  };
}
