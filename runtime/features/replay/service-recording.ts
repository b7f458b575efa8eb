/** The part of a recording that concerns one service. */
import { didYouMean, listed } from "../../data/messages.js";
import { normalPath } from "../../dss/contract/path.js";
import type { RecordedEntry } from "../record/entry.js";
import { RecordingReader } from "../record/reader.js";

/** One instance, from its creation to its drop or to the end of the recording. */
export interface ServiceRecording {
  readonly service: RecordedEntry;
  /** The service's entries and the node's entries. The first is always a node entry. */
  readonly entries: RecordedEntry[];
  /** The recording's first moment, in milliseconds since 1970. */
  readonly beganAt: number;
  /** False if the file is truncated or damaged, so that the entries may end in the middle of a step. */
  isWhole: boolean;
}

export interface ServiceRecordings {
  /** One recording per instance: a path has several if a service was dropped and another was created there. */
  readonly recordings: ServiceRecording[];
  readonly shortfall: string | undefined;
}

export function notRecorded(file: string, wanted: string, paths: readonly string[]): Error {
  const hint = paths.length === 0 ? "it holds no service" : (didYouMean(wanted, paths) ?? `it holds ${listed(paths)}`);
  return new Error(`${file} has no service at ${wanted}; ${hint}`);
}

export async function readServiceRecordings(file: string, servicePath: string): Promise<ServiceRecordings> {
  const wanted = normalPath(servicePath);
  const reader = new RecordingReader(file);
  const recordings: ServiceRecording[] = [];
  const paths = new Set<string>();
  let node: RecordedEntry | undefined;
  for await (const entry of reader.entries()) {
    if (entry.kind === "node") node = entry;
    else if (entry.kind === "service") paths.add(entry.service);
    if (entry.kind === "service" && entry.service === wanted && node !== undefined) {
      recordings.push({ service: entry, entries: [node], beganAt: reader.beganAt, isWhole: true });
    } else if (entry.service === wanted || entry.kind === "node") recordings.at(-1)?.entries.push(entry);
  }
  const { shortfall } = reader;
  if (recordings.length === 0) throw notRecorded(shortfall ? `${file} (${shortfall})` : file, wanted, [...paths]);
  recordings.at(-1)!.isWhole = shortfall === undefined;
  return { recordings, shortfall };
}
