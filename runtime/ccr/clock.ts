import type { ScheduleRandomizer } from "./schedule-randomizer.js";

/** Something scheduled or under way. Cancelling twice, or after it has ended, does nothing. */
export interface Cancellable {
  /** Stops whatever has not happened yet. */
  cancel(): void;
}

/** The only source of time for whatever runs on it. All values are milliseconds. */
export interface Clock {
  /** The date, since 1970. It may jump when the machine's time is set. */
  now(): number;
  /** Time since an arbitrary start. It never goes back, so durations are measured with it. */
  elapsed(): number;
  /** Calls back once, never inline and never early. `Infinity` means never. */
  setTimer(delay: number, callback: () => void): Cancellable;
  /** Keeps virtual time still until the returned function is called. For real work, such as reading a file. */
  hold(): () => void;
  /** @internal The schedule randomizer. Only a seeded virtual clock has one. */
  readonly randomizer?: ScheduleRandomizer | undefined;
}

/** `setTimeout` fires at once when given more than this. */
const MAX_TIMEOUT = 2 ** 31 - 1;
/** Node defines the global as a getter, which would add to each reading. */
const time = performance;
const nothingToRelease = (): void => {};

/** The machine's own time and timers. It is the default wherever a `Clock` can be given. */
export const realClock: Clock = {
  now: () => Date.now(),
  elapsed: () => time.now(),
  hold: () => nothingToRelease,
  setTimer(delay, callback) {
    const dueAt = performance.now() + delay;
    const wait = (ms: number) => setTimeout(wake, Math.min(Math.max(Math.ceil(ms), 0), MAX_TIMEOUT));
    // The event loop caches the current time, so a timeout can fire up to a millisecond early.
    const wake = (): void => {
      const left = dueAt - performance.now();
      if (left > 0) timeout = wait(left);
      else callback();
    };
    let timeout = wait(delay);
    return { cancel: () => clearTimeout(timeout) };
  },
};

/** Awaits real work without letting virtual time pass meanwhile. */
export async function holding<T>(clock: Clock, work: Promise<T>): Promise<T> {
  const release = clock.hold();
  try {
    return await work;
  } finally {
    release();
  }
}
