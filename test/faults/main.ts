/** The entry of the bundle. It runs the histories that its argument names, and prints an `Outcome` as JSON. */
import { createHash } from "node:crypto";
import { reportOf, runHistory, shrink } from "./history.js";
import { drawScenario } from "./scenario.js";

export interface Batch {
  readonly seed: number;
  readonly histories: number;
  /** How many lines of a shrunk history to report. With 0, a failure is not shrunk. */
  readonly lines: number;
  /** Goes on after a failure. */
  readonly keepsGoing?: boolean;
}

export interface Outcome {
  histories: number;
  effects: number;
  faults: number;
  ms: number;
  /** A hash of each history's lines. */
  readonly digests: string[];
  readonly failures: { seed: number; promise: number; rule: string; report: string }[];
}

// Faults are made by the thousand, and their stacks would take much of the time.
Error.stackTraceLimit = 0;

const batch = JSON.parse(process.argv[2]!) as Batch;
const outcome: Outcome = { histories: 0, effects: 0, faults: 0, ms: 0, digests: [], failures: [] };
for (let seed = batch.seed; seed < batch.seed + batch.histories; seed++) {
  const history = await runHistory(drawScenario(seed));
  outcome.histories++;
  outcome.effects += history.effects;
  outcome.faults += history.scenario.faults.length;
  outcome.ms += history.ms;
  outcome.digests.push(createHash("sha1").update(history.lines.join("\n")).digest("base64"));
  if (history.violation === undefined) continue;
  const { promise, rule, detail } = history.violation;
  const report = batch.lines > 0 ? reportOf(await shrink(history), batch.lines) : detail;
  outcome.failures.push({ seed, promise, rule, report });
  if (!batch.keepsGoing) break;
}
console.log(JSON.stringify(outcome));
