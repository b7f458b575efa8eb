/** Checks that failure shows (promise 5), and that the system works again once the faults are over (promise 4). */
import { surveyHealth } from "../../runtime/dss/instance/health-survey.js";
import { nodeHealth } from "../../runtime/http/monitoring/health.js";
import { Counter } from "./contracts.js";
import { nodeName } from "./journal.js";
import { COUNTER, type Activity } from "./scenario.js";
import type { SimulatedNode, World } from "./world.js";

/** How long a task may hold the lock, with others waiting, before its service shows as blocked. */
const BLOCKED_AFTER_MS = 2000;
const PERIODIC: readonly Activity[] = ["timer", "poll", "loop", "stubborn", "deferred", "drive", "count"];

interface Expected {
  readonly healths: readonly string[];
  /** The earliest and the latest true time at which the trouble may be said to have begun. */
  readonly since: readonly [number, number];
  readonly reason: string;
}

const healthOf = ({ runtime }: SimulatedNode) =>
  nodeHealth(
    surveyHealth(runtime, (text) => text),
    runtime.closing,
  );

/** What the journal says that a service's health must be. Undefined if it may be well. */
function expectedOf({ journal, disk }: World, node: SimulatedNode, path: string): Expected | undefined {
  const { now } = journal;
  const failedAt = node.failedStarts.get(path);
  const run = journal.runs.findLast((run) => run.path === path && run.startedAt !== undefined);
  if (failedAt !== undefined && (run?.startedAt ?? -Infinity) < failedAt) {
    return { healths: ["failed"], since: [0, failedAt], reason: "failed to start" };
  }
  if (run?.process !== node.process || run.isDropped) return undefined;
  if (run.threwAt! < now) return { healths: ["restarting", "failed"], since: [0, now], reason: "" };
  if (
    path === COUNTER &&
    run.interruptedAt === undefined &&
    disk.refusedAt! > run.startedAt! &&
    disk.refusedAt! < now
  ) {
    return { healths: ["unsaved", "blocked"], since: [0, now], reason: "" };
  }
  if (run.interruptedAt !== undefined || !(run.hungAt! + BLOCKED_AFTER_MS + 50 < now)) return undefined;
  // A freeze or a queue may delay the hang past the timeout of the request that was to wait behind it.
  if (!journal.isCalm([nodeName(node.process.node)], run.hungAt! - 100, now, ["boot"]) || run.hangs > 1)
    return undefined;
  return { healths: ["blocked"], since: [run.hungAt!, run.hungAt!], reason: "holds the lock" };
}

export function checkVisibility(world: World): void {
  for (const node of world.nodes.values()) {
    const { process, services, dropped } = node;
    if (!process.isRunning || node.isClosing) continue;
    for (const path of services.keys()) {
      const expected = dropped.has(path) ? undefined : expectedOf(world, node, path);
      if (expected === undefined) continue;
      const { status, problems, warnings } = healthOf(node);
      const shown = [...problems, ...warnings].find(({ service }) => service === path);
      const since = world.journal.now - (shown?.forMs ?? NaN);
      const isShown = status === "unhealthy" && expected.healths.includes(shown?.health ?? "");
      if (
        isShown &&
        shown!.reason?.includes(expected.reason) &&
        since >= expected.since[0] &&
        since <= expected.since[1]
      )
        continue;
      const detail = `${path} should be ${JSON.stringify(expected)}, and is ${JSON.stringify({ status, ...shown, since })}`;
      world.journal.violate(5, "failure shows", detail);
    }
  }
}

/** Says what does not work yet. Undefined once everything has worked since `from`. */
export function ailmentOf({ journal, nodes, scenario }: World, from: number): string | undefined {
  for (const index of scenario.boots.keys()) {
    const node = nodes.get(index);
    if (!node?.process.isRunning) return `${nodeName(index)} is down`;
    const health = healthOf(node);
    if (health.status !== "ok") return `${nodeName(index)} says ${JSON.stringify(health)}`;
    for (const path of node.services.keys()) {
      if (!journal.isUp(path, journal.now, journal.now)) return `${path} is not running`;
    }
  }
  for (const { path, activities } of scenario.pilots) {
    const { worked } = journal.current.get(path)!;
    const idle = activities.find((name) => PERIODIC.includes(name) && !(worked.get(name)! > from));
    if (idle !== undefined) return `the ${idle} of ${path} has no effect`;
  }
  return undefined;
}

/** Changes the counter, and says which copy of its state does not follow. Undefined if all do. */
export async function disagreementOf(world: World): Promise<string | undefined> {
  const { journal, scenario, time } = world;
  const counter = world.client(world.nodes.get(scenario.counterNode)!, Counter, COUNTER);
  const Label = `last ${journal.now}`;
  let state: { Count: number; Label: string; IsStale: boolean } | undefined;
  void counter.label({ Text: Label }).catch(() => {});
  await time.advance(200);
  void counter.get().then(
    (answer) => (state = answer),
    () => {},
  );
  await time.advance(0);
  if (state?.Label !== Label) return `get gives ${JSON.stringify(state)}`;
  world.checker.onCounterState("get", state);
  const observers = scenario.pilots.filter(({ activities }) => activities.includes("observe"));
  const copies = observers.map(({ path }) => [path, journal.current.get(path)!.mirror] as const);
  for (const [name, copy] of [...copies, ["the file", world.disk.read(COUNTER, Counter) as typeof state] as const]) {
    if (copy?.Label !== Label || copy.Count !== state.Count)
      return `${name} has ${JSON.stringify(copy)}, and get gives ${JSON.stringify(state)}`;
  }
  return undefined;
}
