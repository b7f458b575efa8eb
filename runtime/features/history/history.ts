/** The recent values of the fields that somebody has asked for. Its memory and the size of an answer are bounded. */
import { randomUUID } from "node:crypto";
import { declarationOf } from "../../data/type.js";
import { normalPath } from "../../dss/contract/path.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { findField } from "./fields.js";
import type { HistoryRequest, HistoryResponse } from "./history-contract.js";
import { Sampler, type Track } from "./sampler.js";
import { TimeSeries } from "./time-series.js";

const MAX_FIELDS = 128;
const SAMPLES_PER_ANSWER = 16_384;
// These three are real time, since a timer that repeats would keep a virtual clock racing.
const POLL_MS = 100;
const KEEP_MS = 3_600_000;
/** A field that was asked for this recently is on somebody's screen, and does not make way for another. */
const IN_USE_MS = 10_000;

const NO_SAMPLES = { Samples: new Uint8Array(), Missed: 0, More: false };

/** A node has one, from the first request for it. */
export class History {
  private readonly samplers = new Map<string, Sampler>();
  /** The date at which the clock's `elapsed` was 0. Taken once, so that samples keep their order if the date is set. */
  private readonly epoch: number;
  private size = 0;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly runtime: Runtime) {
    this.epoch = runtime.clock.now() - runtime.clock.elapsed();
  }

  /** Milliseconds since 1970, which never go back. */
  readonly now = (): number => this.epoch + this.runtime.clock.elapsed();

  /** Starts to keep the fields that are new, and gives what follows each cursor. */
  read({ Path, Fields: cursors }: HistoryRequest): HistoryResponse {
    const path = normalPath(Path);
    const before = new Set(this.samplers.get(path)?.tracks.values());
    const tracks = cursors.map(({ Field }) => this.track(path, Field));
    const sampler = this.samplers.get(path);
    if (tracks.some((track) => typeof track !== "string" && !before.has(track))) sampler!.poll();
    let room = SAMPLES_PER_ANSWER;
    const Fields = cursors.map((cursor, at) => {
      const track = tracks[at]!;
      if (typeof track === "string") return { ...cursor, ...NO_SAMPLES, Problem: track };
      const { id, series, field } = track;
      const read = series.read(cursor.Id === id ? cursor.Next : 0, room);
      room -= read.Samples.length / 16;
      const about = typeof field === "string" ? { Problem: field } : { Unit: field.unit };
      return { ...read, ...about, Field: cursor.Field, Id: id };
    });
    return { Now: this.now(), Offset: 0, Uncertainty: 0, Problem: sampler?.problem, Fields };
  }

  /** Returns the reason as text if the field cannot be kept. */
  private track(path: string, name: string): Track | string {
    const askedAt = performance.now();
    const known = this.samplers.get(path)?.tracks.get(name);
    if (known !== undefined) return Object.assign(known, { askedAt });
    const port = this.runtime.registry.at(path);
    if (port === undefined) return `This node has no service at ${path}`;
    const field = findField(declarationOf(port.facet.state.type), name);
    if (typeof field === "string") return field;
    if (this.size === MAX_FIELDS && !this.evict(askedAt - IN_USE_MS)) {
      return `This node keeps the history of ${MAX_FIELDS} fields, and all of them are being plotted`;
    }
    const sampler = this.samplers.get(path) ?? new Sampler(this.runtime, path, this.now);
    const track = { id: randomUUID(), series: new TimeSeries(), field, askedAt };
    this.samplers.set(path, sampler);
    sampler.tracks.set(name, track);
    this.size++;
    this.timer ??= setInterval(() => this.poll(), POLL_MS).unref();
    return track;
  }

  /** Forgets the field that was asked for longest ago, if that was before `limit`. Returns whether it did. */
  private evict(limit: number): boolean {
    let oldest: { path: string; name: string } | undefined;
    for (const [path, { tracks }] of this.samplers) {
      for (const [name, { askedAt }] of tracks) if (askedAt < limit) [oldest, limit] = [{ path, name }, askedAt];
    }
    if (oldest === undefined) return false;
    const sampler = this.samplers.get(oldest.path)!;
    sampler.tracks.delete(oldest.name);
    this.size--;
    if (sampler.tracks.size > 0) return true;
    sampler.close();
    return this.samplers.delete(oldest.path);
  }

  private poll(): void {
    const limit = this.runtime.closing ? Infinity : performance.now() - KEEP_MS;
    while (this.evict(limit));
    for (const sampler of this.samplers.values()) sampler.poll();
    if (this.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
