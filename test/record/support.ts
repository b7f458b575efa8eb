import path from "node:path";
import { realClock, type Clock } from "../../runtime/ccr/clock.js";
import { Random } from "../../runtime/ccr/random.js";
import type { RecordedEntry } from "../../runtime/features/record/entry.js";
import { RecordingReader } from "../../runtime/features/record/reader.js";
import { replay } from "../../runtime/features/replay/replay.js";
import { describeDifference } from "../../runtime/features/replay/report.js";
import { readServiceRecordings } from "../../runtime/features/replay/service-recording.js";
import { Door } from "../fixtures/recording/kiln.js";

export const FIXTURES = path.join(import.meta.dirname, "../fixtures/recording");

export async function entriesOf(file: string) {
  const entries: RecordedEntry[] = [];
  for await (const entry of new RecordingReader(file).entries()) entries.push(entry);
  return entries;
}

/** The verdict on the first instance at the path, with the words for its difference. */
export async function replayed(file: string, servicePath: string, service: any) {
  const { recordings, shortfall } = await readServiceRecordings(file, servicePath);
  const verdict = await replay(recordings[0]!, service, { root: path.dirname(file), log() {}, graceMs: 20 });
  return {
    ...verdict,
    shortfall,
    report: verdict.difference && describeDifference(recordings[0]!, verdict.difference),
  };
}

/** Sends the kiln a seeded muddle of overlapping requests, some of which fail, time out or are cancelled. */
export async function workKiln(node: any, kiln: any, seed: number, clock: Clock = realClock, count = 40) {
  const random = new Random(String(seed));
  const upTo = (limit: number) => Math.floor(limit * random.next());
  const door = node.client(Door, "/kiln/door");
  const requests = [
    () => kiln.aim({ Value: upTo(50) }),
    () => kiln.note({ Text: "é\u2028" }, { headers: { by: "me" } }),
    () => kiln.fire({ For: upTo(4) }),
    () => kiln.fire({ For: 6 }, { timeout: 2 }),
    () => kiln.survey({ Takes: upTo(8) }),
    () => door.set({ Open: upTo(2) === 1 }),
    () => kiln.get(),
    () => kiln.lookup(),
    () => kiln.spare(),
    async () => {
      for await (const { op } of kiln.subscribe()) if (op !== "replace") return;
    },
    () => {
      const controller = new AbortController();
      clock.setTimer(upTo(3), () => controller.abort());
      return kiln.survey({ Takes: 3 }, { signal: controller.signal });
    },
  ];
  const outcomes: Promise<unknown>[] = [];
  for (let i = 0; i < count; i++) {
    outcomes.push((i === count >> 1 ? kiln.crash() : requests[upTo(requests.length)]!()).catch(() => {}));
    if (upTo(2) === 0) await new Promise<void>((resolve) => clock.setTimer(upTo(12), resolve));
  }
  await Promise.all(outcomes);
}
