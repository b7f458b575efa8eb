import { realClock, type Clock } from "./clock.js";
import { nextTurn } from "./event-loop.js";
import { Fifo } from "./fifo.js";

/** A queue of work, as the dispatcher sees it. */
export interface TaskSource {
  /** True while the source waits for its turn. Only the dispatcher writes it; it starts false. */
  scheduled: boolean;
  /** Runs at most one task, without throwing, and says whether another is ready. */
  runNext(): boolean;
}

export interface DispatcherOptions {
  clock?: Clock;
}

/** How long tasks may run before I/O and timers get a turn. Real time, whatever the clock. */
const SLICE_MS = 4;
/** Reading the time costs as much as a small task, so quick tasks share one reading among up to this many. */
const MAX_TASKS_PER_READING = 32;

const resolved = Promise.resolve();

/**
 * Runs tasks from its queues in turn, one from each, and never inline. After a few milliseconds of work it lets the
 * event loop run, so that a busy exchange of messages cannot silence sockets or timers.
 */
export class Dispatcher {
  readonly clock: Clock;
  /** @internal How many microtasks, all of them queued or about to be, must come before the next task. */
  postponed = 0;
  /** @internal While it is set, each task waits until this calls back, and so runs apart from the one before. */
  pause: ((resume: () => void) => void) | undefined = undefined;
  private readonly ready = new Fifo<TaskSource>();
  private readonly explores: boolean;
  private draining = false;
  private outOfTime = false;
  /** Set from the first task after a turn of the event loop until the next turn. */
  private releaseClock: (() => void) | undefined = undefined;
  private sliceStart = 0;
  private tasksPerReading = 1;
  private tasksUntilReading = 1;
  private turnCallbacks: (() => void)[] = [];

  constructor({ clock = realClock }: DispatcherOptions = {}) {
    this.clock = clock;
    this.explores = clock.randomizer !== undefined;
  }

  /** @internal Gives `source` a turn, unless it is waiting for one already. */
  schedule(source: TaskSource): void {
    if (source.scheduled) return;
    source.scheduled = true;
    this.ready.push(source);
    if (this.draining) return;
    this.draining = true;
    void resolved.then(this.drain);
  }

  /** @internal Whether no task is waiting or running, so that one may run outside the queues. */
  get isIdle(): boolean {
    return !this.draining && !this.explores;
  }

  /** @internal Counts a task that the caller runs itself against the slice. False if the slice is used up. */
  lendTurn(): boolean {
    if (this.releaseClock === undefined) this.beginSlice();
    else if (--this.tasksUntilReading === 0) this.readTime();
    return !this.outOfTime;
  }

  /** @internal Calls back at the next turn of the event loop, before virtual time can move. It must not throw. */
  afterTurn(callback: () => void): void {
    this.turnCallbacks.push(callback);
    if (this.releaseClock === undefined) this.beginSlice();
  }

  private readonly drain = (): void => {
    if (this.postponed > 0) return void resolved.then(this.drain);
    if (this.releaseClock === undefined) this.beginSlice();
    if (this.pause !== undefined) return this.pause(this.step);
    if (this.explores) return this.step();
    const { ready } = this;
    while (ready.length > 0) {
      if (this.outOfTime) return;
      const source = ready.shift()!;
      source.scheduled = false;
      if (source.runNext()) this.schedule(source);
      if (--this.tasksUntilReading === 0) this.readTime();
    }
    this.draining = false;
  };

  /** The slow way: one task at a time. */
  private readonly step = (): void => {
    const { ready } = this;
    const { randomizer } = this.clock;
    do {
      if (ready.length === 0) return void (this.draining = false);
      if (this.outOfTime) return;
      const source = randomizer?.take(ready) ?? ready.shift()!;
      source.scheduled = false;
      if (source.runNext()) this.schedule(source);
      // The end of a slice lets awaiting code go on, so real time must not decide it in a run that is to repeat.
      if (randomizer !== undefined) this.outOfTime = randomizer.toss();
      else if (--this.tasksUntilReading === 0) this.readTime();
    } while (this.pause === undefined);
    this.pause(this.step);
  };

  // A slice spans many drains: a caller that awaits each answer empties the queues every time, yet never yields.
  private beginSlice(): void {
    this.releaseClock = this.clock.hold();
    this.sliceStart = performance.now();
    this.tasksPerReading = this.tasksUntilReading = 1;
    nextTurn(this.endSlice);
  }

  private readTime(): void {
    const used = performance.now() - this.sliceStart;
    this.outOfTime = used >= SLICE_MS;
    if (used < SLICE_MS / 4) this.tasksPerReading = Math.min(2 * this.tasksPerReading, MAX_TASKS_PER_READING);
    this.tasksUntilReading = this.tasksPerReading;
  }

  private readonly endSlice = (): void => {
    const release = this.releaseClock!;
    const interrupted = this.draining;
    this.releaseClock = undefined;
    this.outOfTime = false;
    if (this.turnCallbacks.length > 0) for (const callback of this.turnCallbacks.splice(0)) callback();
    if (interrupted) this.drain();
    release();
  };
}
