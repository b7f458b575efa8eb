/** Formats the difference that a replay found as a report for the user. */
import { isStep, type Entry, type RecordedEntry } from "../record/entry.js";
import { compare, type Mismatch } from "./compare.js";
import type { Difference } from "./replay.js";
import type { ServiceRecording } from "./service-recording.js";

const MAX_VALUE = 200;
const MAX_PAST_VALUE = 80;
const MAX_CAUSES = 6;
const MAX_RECENT = 6;
const UNCAPTURED =
  "A recording does not hold what a service takes from files, sockets, devices, Date, Math.random or setTimeout.\n" +
  "If the code is unchanged, look there.";

function shown(value: unknown, longest = MAX_VALUE): string {
  const json = value === undefined ? "absent" : JSON.stringify(value);
  return json.length > longest ? `${json.slice(0, longest)}…` : json;
}

export const seconds = (ms: number): string => `${(ms / 1000).toFixed(3)} s`;

function waitOf(entry: Entry): string {
  if (entry.for === "create") return `the creation of ${entry.contract ?? entry.peer ?? "a service"}`;
  if (entry.for === "io" || entry.for === "save") return entry.for === "io" ? "self.io" : "a save";
  return `the timer of ${entry.for}${entry.ms === undefined ? "" : `(${entry.ms})`}`;
}

function headOf(entry: Entry): string {
  const { kind, op, peer } = entry;
  const words: Partial<Record<Entry["kind"], string>> = {
    start: "starts",
    request: `is asked ${op}`,
    begin: entry.of === undefined ? `runs its ${op} task` : `runs ${op}`,
    response: `answers ${op}`,
    fault: `fails ${op}`,
    abandon: `loses the caller of ${op}`,
    send: `sends ${peer} ${op}`,
    answer: `gets the answer of ${peer} ${op}`,
    subscribe: `subscribes to ${peer}`,
    unsubscribe: `unsubscribes from ${peer}`,
    notification: `hears ${peer} ${op}`,
    end: `hears the end of ${peer}`,
    announce: `announces ${op}`,
    state: "has the state",
    wait: `waits for ${waitOf(entry)}`,
    cancel: `cancels ${waitOf(entry)}`,
    wake: `is woken by ${waitOf(entry)}`,
    report: `reports the progress of ${op}`,
    progress: `hears the progress of ${peer} ${op}`,
    turn: "runs an arbiter's task",
    stop: "is told to stop",
    drain: "has finished its requests",
  };
  return words[kind] ?? kind;
}

function described(entry: Entry, longest?: number): string {
  const { fault, body, unwritable } = entry;
  const detail = fault
    ? `${fault.subcode}: ${fault.reason}`
    : (unwritable ?? (body === undefined ? "" : shown(body, longest)));
  return `${headOf(entry)} ${detail}`.trimEnd().replaceAll("\n", " ");
}

function contrast(recorded: Entry | undefined, now: Entry | undefined, mismatch: Mismatch | undefined): string[] {
  const lines = [
    `  recorded: ${recorded ? described(recorded) : "nothing more in this step"}`,
    `  now:      ${now ? described(now) : "nothing more in this step"}`,
  ];
  if (mismatch?.field) lines.push(`  ${mismatch.field} was ${shown(mismatch.recorded)} and is ${shown(mismatch.now)}`);
  return lines;
}

/**
 * Describes the step's first differing request. The state often differs first, but users look for the command that
 * results.
 */
function firstCommand({ entries }: ServiceRecording, { index, instead, recorded }: Difference): string[] {
  const end = entries.findIndex(({ kind }, i) => i >= index && isStep(kind));
  const before = entries.slice(index, end < 0 ? undefined : end).filter(({ kind }) => kind === "send");
  const after = instead.filter(({ kind }) => kind === "send");
  for (let i = 0; i < Math.max(before.length, after.length); i++) {
    const [was, now] = [before[i], after[i]];
    const mismatch = was && now && compare(was, now);
    if (was && now && mismatch === undefined) continue;
    const isShownAlready = (was ?? recorded) === recorded && (now ?? instead[0]) === instead[0];
    return isShownAlready
      ? []
      : ["", "The first request that differs, in the same step:", ...contrast(was, now, mismatch)];
  }
  return [];
}

const isMessage = ({ kind, body, fault }: Entry): boolean =>
  kind === "request" || kind === "notification" || (kind === "answer" && (body ?? fault) !== undefined);

/** Lists the causal chain of the differing step, merged with the latest messages. */
function history({ entries }: ServiceRecording, { index, inputError }: Difference): string[] {
  const past = entries.slice(0, index);
  const causes = new Set<RecordedEntry>();
  let wanted = inputError === undefined ? past.findLast(({ kind }) => isStep(kind))?.id : entries[index]!.cause;
  for (const entry of past.toReversed()) {
    if (entry.id !== wanted) continue;
    causes.add(entry);
    // The chain stops at a repeating timer, whose cause is only its previous tick.
    if (causes.size === MAX_CAUSES || entry.for === "every") break;
    wanted = entry.kind === "answer" ? entry.of : entry.cause;
  }
  const received = past.filter(isMessage).slice(-MAX_RECENT);
  const done = past.filter(({ kind }) => kind === "send" || kind === "response").slice(-2);
  const lines = [...new Set([...causes, ...received, ...done])]
    .sort((a, b) => a.id - b.id)
    .map(
      (entry) =>
        `${causes.has(entry) ? ">" : " "} ${seconds(entry.time).padStart(10)}  #${entry.id}  ${described(entry, MAX_PAST_VALUE)}`,
    );
  return lines.length === 0 ? [] : ["", "What led to it (> marks its direct causes):", ...lines];
}

export function describeDifference(recording: ServiceRecording, difference: Difference): string {
  const { index, recorded, mismatch, inputError, instead } = difference;
  const at = recorded ?? recording.entries[index - 1] ?? recording.service;
  const what =
    inputError === undefined
      ? [...contrast(recorded, instead[0], mismatch), ...firstCommand(recording, difference)]
      : [`  recorded: ${described(recorded!)}`, `  now:      ${inputError}`];
  const title = `${recording.service.service} differs from the recording at ${seconds(at.time)}, record #${at.id}:`;
  return [title, ...what, ...history(recording, difference), "", UNCAPTURED].join("\n");
}
