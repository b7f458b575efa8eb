import type { Cancellable, Clock } from "../../ccr/clock.js";
import type { Reading } from "../../dss/instance/event-types.js";
import type { RecordedEntry } from "../record/entry.js";

/** After this many reads in one step, the time creeps forward, because changed code may busy-wait on the clock. */
const REPEATS_BEFORE_CREEP = 1000;
const READINGS = ["now", "elapsed", "hasSubscribers"] as const;

/** A virtual clock that the replay advances. Its timers never fire, because the recording says which timers fired. */
export class ReplayClock implements Clock {
  time = 0;
  private readonly unread: Record<Reading, number[]> = { now: [], elapsed: [], hasSubscribers: [] };
  private readonly last: Record<Reading, { value: number; time: number }>;
  private repeats = 0;

  constructor(private readonly beganAt: number) {
    this.last = {
      now: { value: beganAt, time: 0 },
      elapsed: { value: 0, time: 0 },
      hasSubscribers: { value: 0, time: 0 },
    };
  }

  now(): number {
    return this.beganAt + this.time;
  }

  elapsed(): number {
    return this.time;
  }

  setTimer(): Cancellable {
    return { cancel() {} };
  }

  hold(): () => void {
    return () => {};
  }

  /** Loads the recorded readings that the service will get in the next step. */
  load(readings: readonly RecordedEntry[]): void {
    this.repeats = 0;
    for (const reading of READINGS) this.unread[reading] = readings.flatMap((entry) => entry[reading] ?? []).reverse();
  }

  /**
   * Returns the next recorded reading. If none is left, returns the last reading, advanced to the time of this step.
   */
  read(reading: Reading): number {
    const last = this.last[reading];
    const creep = ++this.repeats > REPEATS_BEFORE_CREEP ? 0.01 : 0;
    const passed = reading === "hasSubscribers" ? 0 : this.time - last.time + creep;
    last.value = this.unread[reading].pop() ?? last.value + passed;
    last.time = this.time;
    return last.value;
  }
}
