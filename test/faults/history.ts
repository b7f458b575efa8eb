/** Runs one scenario to its end, and shrinks one that fails. */
import { realClock } from "../../runtime/ccr/clock.js";
import { checkArrivals } from "./arrivals.js";
import { FAULTS } from "./faults.js";
import { ailmentOf, checkVisibility, disagreementOf } from "./health.js";
import { nodeName, type Violation } from "./journal.js";
import type { Scenario } from "./scenario.js";
import { World } from "./world.js";

const SAMPLE_MS = 250;
/** A request's default timeout, then a failed service's retry, and some time to reconnect and work. */
const HEAL_MS = 30_000 + 10_000 + 10_000;

export interface History {
  readonly scenario: Scenario;
  readonly violation: Violation | undefined;
  readonly lines: readonly string[];
  readonly effects: number;
  /** How long it took, in simulated milliseconds. */
  readonly ms: number;
}

/**
 * The deadlines of a stop also run in real time, which would let a busy machine change a history. So while one runs,
 * real timers are only collected. They fire at its end, which lets the stops that a kill cut short finish.
 */
async function withoutRealTime<T>(run: () => Promise<T>): Promise<T> {
  const { setTimer } = realClock;
  const timers = new Set<() => void>();
  realClock.setTimer = (_, callback) => (timers.add(callback), { cancel: () => void timers.delete(callback) });
  try {
    return await run();
  } finally {
    for (const callback of timers) {
      timers.delete(callback);
      callback();
      await new Promise(setImmediate);
    }
    realClock.setTimer = setTimer;
  }
}

async function play(world: World): Promise<void> {
  const { scenario, journal, time, checker } = world;
  const step = async (): Promise<boolean> => {
    await time.advance(SAMPLE_MS);
    checker.sample();
    checkVisibility(world);
    return journal.violation === undefined;
  };
  scenario.boots.forEach((at, node) => {
    journal.disturb("boot", nodeName(node), at + 200);
    world.later(at, () => world.boot(node));
  });
  for (const fault of scenario.faults) {
    world.later(fault.at, () => (journal.note(`FAULT ${fault.kind}`), FAULTS[fault.kind](world, fault)));
    world.later(fault.at + fault.ms, () => {});
  }
  while (!world.areFaultsOver) if (!(await step())) return;
  const from = journal.now;
  journal.note("the faults are over");
  for (let ailment: string | undefined = ""; ailment !== undefined;) {
    if (journal.now > from + HEAL_MS) return journal.violate(4, "outages heal", ailment);
    if (!(await step())) return;
    ailment = ailmentOf(world, from);
    world.isQuiet = ailment === undefined;
    ailment ??= await disagreementOf(world);
    world.isQuiet = false;
  }
  // The last requests may still be on the way.
  for (let i = 0; i < 4; i++) if (!(await step())) return;
  checkArrivals(world);
}

export function runHistory(scenario: Scenario): Promise<History> {
  return withoutRealTime(async () => {
    const world = new World(scenario);
    const { journal } = world;
    await play(world);
    journal.isClosed = true;
    for (const node of world.nodes.values()) world.kill(node, true);
    const effects = [...journal.commands.values()].filter(({ effectAt }) => effectAt !== undefined).length;
    return { scenario, violation: journal.violation, lines: journal.lines, effects, ms: journal.now };
  });
}

/** The scenarios that have one part less. */
function* simplerThan(scenario: Scenario): Generator<Scenario> {
  const { faults, pilots, boots } = scenario;
  for (const i of faults.keys()) yield { ...scenario, faults: faults.toSpliced(i, 1) };
  for (const [i, pilot] of pilots.entries()) {
    const others = faults.filter(({ service, kind }) => service !== pilot.path || !SERVICE_FAULTS.includes(kind));
    yield { ...scenario, pilots: pilots.toSpliced(i, 1), faults: others };
    for (const j of pilot.activities.keys()) {
      yield { ...scenario, pilots: pilots.with(i, { ...pilot, activities: pilot.activities.toSpliced(j, 1) }) };
    }
  }
  if (boots.some((at) => at > 0)) yield { ...scenario, boots: boots.map(() => 0) };
  for (const [i, fault] of faults.entries()) {
    if (fault.ms > 100) yield { ...scenario, faults: faults.with(i, { ...fault, ms: fault.ms >> 1 }) };
  }
}

const SERVICE_FAULTS = ["throw", "hang", "break", "drop"];

/** Takes parts out of a failing history for as long as it breaks the same rule. */
export async function shrink(history: History): Promise<History> {
  for (const scenario of simplerThan(history.scenario)) {
    const simpler = await runHistory(scenario);
    if (simpler.violation?.rule === history.violation!.rule) return shrink(simpler);
  }
  return history;
}

export function reportOf({ scenario, violation, lines }: History, maxLines: number): string {
  const { seed, pilots, faults, ...settings } = scenario;
  const { promise, rule, at, detail } = violation!;
  return [
    `Seed ${seed} breaks promise ${promise}, "${rule}", at ${at} ms: ${detail}`,
    `To run it again: npm run simulate -- --seed ${seed} --histories 1`,
    "The shrunk scenario:",
    ...[settings, ...pilots, ...faults].map((part) => `  ${JSON.stringify(part)}`),
    lines.length > maxLines ? `The last ${maxLines} lines of its history:` : "Its history:",
    ...lines.slice(-maxLines).map((line) => `  ${line}`),
  ].join("\n");
}
