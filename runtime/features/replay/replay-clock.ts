import type { Cancellable, Clock } from "../../ccr/clock.js";
import type { Reading } from "../../dss/instance/event-types.js";
import type { RecordedEntry } from "../record/entry.js";

/** Changed code may wait for the time in a loop, which the recording cannot end. */
const REPEATS_BEFORE_CREEP = 1000;
const READINGS = ["now", "elapsed", "hasSubscribers"] as const;

/** Virtual time that the recording moves. Its own timers never fire: the recording says which ones did. */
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

  /** Sets what the service will read in the step that begins. */
  load(readings: readonly RecordedEntry[]): void {
    this.repeats = 0;
    for (const reading of READINGS) this.unread[reading] = readings.flatMap((entry) => entry[reading] ?? []).reverse();
  }

  /** What was recorded. Code that reads more often than before gets the last reading, moved on to this step. */
  read(reading: Reading): number {
    const last = this.last[reading];
    const creep = ++this.repeats > REPEATS_BEFORE_CREEP ? 0.01 : 0;
    const passed = reading === "hasSubscribers" ? 0 : this.time - last.time + creep;
    last.value = this.unread[reading].pop() ?? last.value + passed;
    last.time = this.time;
    return last.value;
  }
}
