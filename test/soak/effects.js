// The soak's log of effects, and its checks. Times are on the machine's monotonic clock, which all processes share.
import { existsSync, openSync, readFileSync, writeSync } from "node:fs";
import path from "node:path";

/** How late an effect may be. A link knows a request's age only to within its quickest trip and a little drift. */
export const LATENESS_MS = 50;

export const monotonicMs = () => Number(process.hrtime.bigint() / 1000n) / 1000;
const fileIn = (root) => path.join(root, "effects.jsonl");

/** Each entry is written at once, so that a kill loses none. */
export function openLog(root) {
  const file = openSync(fileIn(root), "a");
  return (entry) => writeSync(file, `${JSON.stringify(entry)}\n`);
}

export function readLog(root) {
  const lines = existsSync(fileIn(root)) ? readFileSync(fileIn(root), "utf8").split("\n") : [];
  return lines.slice(0, -1).map((line) => JSON.parse(line));
}

export function checkEffects(entries) {
  const ofKind = (kind) => entries.filter((entry) => entry.kind === kind);
  const idOf = ({ Sender, Number }) => `${Sender} ${Number}`;
  const endings = new Map(ofKind("ended").map(({ Sender, time }) => [Sender, time]));
  const delays = new Map(ofKind("delayed").map((entry) => [idOf(entry), entry.ms]));
  const effects = ofKind("effect");
  const lateness = (effect) => effect.time - effect.Deadline - (delays.get(idOf(effect)) ?? 0);
  // A cancellation follows its request over a link, so there it counts when the request was sent.
  const actedAt = ({ Route, time, Sent }) => (Route === "local" ? time : Sent);
  const seen = new Set();
  return {
    effects: effects.length,
    endings: endings.size,
    late: effects.filter((effect) => lateness(effect) > LATENESS_MS),
    afterEnd: effects.filter((effect) => actedAt(effect) > (endings.get(effect.Sender) ?? Infinity)),
    doubled: effects.filter((effect) => seen.size === seen.add(idOf(effect)).size),
  };
}

/** The routes between pilots and actuators that have carried an effect since `time`. */
export const routesInUse = (entries, time) =>
  new Set(
    entries
      .filter((entry) => entry.kind === "effect" && entry.Sent > time)
      .map(({ Sender, Route, at }) => `${Sender[0]} ${Route} ${at}`),
  );
