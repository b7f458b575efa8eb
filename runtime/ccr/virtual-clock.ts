import { checkArgument, checkFunction, checkOptions } from "./checks.js";
import type { Cancellable, Clock } from "./clock.js";
import { nextTurn } from "./event-loop.js";
import { ScheduleRandomizer } from "./schedule-randomizer.js";
import { StallHint } from "./stall-hint.js";
import { TimerHeap, type Due } from "./timer-heap.js";

interface VirtualTimer extends Due {
  callback: () => void;
}

/** Where a virtual clock starts, and how it orders what is due together. */
export interface VirtualClockOptions {
  /** What `now()` gives at first. Default: the start of the year 2000, UTC. */
  startAt?: number;
  /** Varies the order of timers that are due together, and of tasks of different queues. One seed gives one order. */
  seed?: string | number;
  /** Real milliseconds for which timers may wait with nobody advancing the clock, before a warning. Default 3,000. */
  hintAfter?: number;
}

/**
 * Time that moves only when told to. Timers fire in order of time, then of creation or as the seed has it, and
 * all that one timer causes runs before the next fires.
 */
export class VirtualClock implements Clock {
  /** @internal */
  readonly randomizer: ScheduleRandomizer | undefined;
  private readonly timers = new TimerHeap<VirtualTimer>();
  private readonly startAt: number;
  private time = 0;
  private created = 0;
  private holds = 0;
  /** How many calls of `advance` and `runUntil` are under way. */
  private advancing = 0;
  private readonly hint: StallHint;
  private sleepers: (() => void)[] = [];

  constructor(options: VirtualClockOptions = {}) {
    checkOptions("A VirtualClock's options", options);
    const { startAt = Date.UTC(2000, 0, 1), seed, hintAfter = 3000 } = options;
    checkArgument(Number.isFinite(startAt), "startAt", "a number of milliseconds since 1970", startAt);
    const isDelay = hintAfter === Infinity || (hintAfter >= 0 && hintAfter < 2 ** 31);
    checkArgument(isDelay, "hintAfter", "a number of milliseconds, or Infinity", hintAfter);
    this.hint = new StallHint(hintAfter, () => (this.timers.peek()?.dueAt ?? Infinity) - this.time);
    this.randomizer = seed === undefined ? undefined : new ScheduleRandomizer(String(seed));
    this.startAt = startAt;
  }

  /** How many timers have yet to fire. */
  get pendingTimers(): number {
    return this.timers.size;
  }

  now(): number {
    return this.startAt + this.time;
  }

  elapsed(): number {
    return this.time;
  }

  setTimer(delay: number, callback: () => void): Cancellable {
    checkFunction("The callback of setTimer", callback);
    const order = this.randomizer?.rank() ?? this.created++;
    const timer = { dueAt: this.time + (delay > 0 ? delay : 0), order, heapIndex: -1, callback };
    this.timers.add(timer);
    this.wake();
    this.updateHint();
    return { cancel: () => (this.timers.remove(timer), this.updateHint()) };
  }

  hold(): () => void {
    let held = true;
    this.holds++;
    return () => {
      if (held && --this.holds === 0) this.wake();
      held = false;
    };
  }

  /** Moves on by `duration`, firing each timer on the way. `advance(0)` just lets pending work finish. */
  async advance(duration: number): Promise<void> {
    if (!(duration >= 0 && duration < Infinity)) throw new RangeError(`Cannot advance a clock by ${duration} ms`);
    const end = this.time + duration;
    this.countAdvancing(1);
    try {
      do await this.settle();
      while (this.fireNext(end));
    } finally {
      this.countAdvancing(-1);
    }
    this.time = Math.max(this.time, end);
  }

  /** Moves from timer to timer, as fast as it can, until `goal` settles, and gives its outcome. */
  async runUntil<T>(goal: PromiseLike<T>): Promise<T> {
    checkArgument(typeof goal !== "function", "The goal of runUntil", "a promise", goal);
    let reached = false;
    const finish = (): void => {
      reached = true;
      this.wake();
    };
    const outcome = Promise.resolve(goal);
    outcome.then(finish, finish);
    this.countAdvancing(1);
    try {
      for (await this.settle(); !reached; await this.settle()) {
        if (!this.fireNext(Number.MAX_VALUE)) await this.change();
      }
    } finally {
      this.countAdvancing(-1);
    }
    return outcome;
  }

  private countAdvancing(change: 1 | -1): void {
    this.advancing += change;
    this.updateHint();
  }

  private updateHint(): void {
    if (this.advancing === 0 && this.timers.size > 0) this.hint.arm();
    else this.hint.disarm();
  }

  private fireNext(limit: number): boolean {
    const timer = this.timers.peek();
    if (timer === undefined || timer.dueAt > limit) return false;
    this.timers.remove(timer);
    this.time = timer.dueAt;
    timer.callback();
    return true;
  }

  /**
   * Waits for pending work. One turn of the event loop runs every pending promise callback; slower work must call
   * `hold`.
   */
  private async settle(): Promise<void> {
    do {
      while (this.holds > 0) await this.change();
      await new Promise<void>(nextTurn);
    } while (this.holds > 0);
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve));
  }

  private wake(): void {
    if (this.sleepers.length === 0) return;
    for (const resume of this.sleepers.splice(0)) resume();
  }
}
