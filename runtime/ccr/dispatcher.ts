import { Causality } from "./causality.js";
import { checkHasMethod, checkOptionalFunction } from "./checks.js";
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

/** The clock and the error handler that a dispatcher's queues share. */
export interface DispatcherOptions {
  /** Times the timeouts and rates of its queues. Default: real time. */
  clock?: Clock;
  /** Gets the errors of each of its queues that has no `onError` of its own. Default: `console.error`. */
  onError?: (error: unknown) => void;
}

/** How long tasks may run before I/O and timers get a turn. Real time, whatever the clock. */
const SLICE_MS = 4;
/**
 * Reading the time costs as much as a small task. So the time is read before each of a slice's first tasks, and only a
 * slice that has had room for that many lets several tasks share a reading.
 */
const TASKS_TIMED_SINGLY = 256;
const TASKS_PER_READING = 8;

const resolved = Promise.resolve();
/** Node defines the global as a getter, which would add to each reading. */
const time = performance;

/**
 * Runs tasks from its queues in turn, one from each, and never inline. After a few milliseconds of work it lets the
 * event loop run, so that a busy exchange of messages cannot silence sockets or timers.
 */
export class Dispatcher {
  /** Times the timeouts and rates of this dispatcher's queues. */
  readonly clock: Clock;
  /** @internal */
  readonly onError: ((error: unknown) => void) | undefined;
  /**
   * @internal The number of fast-path responses that their callers' promises have not adopted yet. No drain starts
   * until it is 0, so responses stay in order.
   */
  postponed = 0;
  /**
   * @internal Single-step hook. While it is set, each task waits for the hook to call `resume`, which separates the
   * task from the previous one.
   */
  pause: ((resume: () => void) => void) | undefined = undefined;
  private readonly ready = new Fifo<TaskSource>();
  private readonly explores: boolean;
  private draining = false;
  private outOfTime = false;
  /**
   * Releases the time slice's hold on the clock. Set from the slice's first task until the next turn of the event loop.
   */
  private releaseClock: (() => void) | undefined = undefined;
  private sliceStart = 0;
  private tasksInSlice = 0;
  private yieldsToMicrotasks = false;
  private turnCallbacks: (() => void)[] = [];

  constructor(options: DispatcherOptions = {}) {
    if (typeof options !== "object" || "setTimer" in options) {
      throw new TypeError("A Dispatcher takes an object of options, such as { clock }");
    }
    const { clock = realClock, onError } = options;
    checkHasMethod("A dispatcher's clock", "a Clock", clock, "setTimer");
    checkOptionalFunction("onError", onError);
    this.onError = onError;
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
    return !this.draining && !this.explores && !Causality.isActive;
  }

  /** @internal Charges a task that is about to run to the time slice. Returns false if the slice is used up. */
  chargeTask(): boolean {
    if (this.releaseClock === undefined) this.beginSlice();
    const before = this.tasksInSlice++;
    if (before < TASKS_TIMED_SINGLY ? before > 0 : before % TASKS_PER_READING === 0) this.checkTime();
    return !this.outOfTime;
  }

  /**
   * @internal Notes that the running task has returned a promise. The next task then waits for a microtask, or one slice
   * could start thousands of tasks whose real work all comes after their first `await`.
   */
  noteAsyncTask(): void {
    this.yieldsToMicrotasks = true;
  }

  /**
   * @internal Calls back at the next turn of the event loop, before virtual time can move. The callback must not throw.
   */
  afterTurn(callback: () => void): void {
    this.turnCallbacks.push(callback);
    if (this.releaseClock === undefined) this.beginSlice();
  }

  private readonly drain = (): void => {
    // A drain inherits the context of whoever scheduled it, but runs everybody's tasks.
    if (Causality.isActive) return Causality.none.run(this.drain);
    if (this.postponed > 0) return void resolved.then(this.drain);
    if (this.releaseClock === undefined) this.beginSlice();
    if (this.pause !== undefined) return this.pause(this.step);
    if (this.explores) return this.step();
    const { ready } = this;
    while (ready.length > 0) {
      if (!this.chargeTask()) return;
      const source = ready.shift()!;
      source.scheduled = this.yieldsToMicrotasks = false;
      if (source.runNext()) this.schedule(source);
      if (this.yieldsToMicrotasks && ready.length > 0) return void resolved.then(this.drain);
    }
    this.draining = false;
  };

  /** The slow path of `drain`, used when the single-step hook or the schedule randomizer is set. */
  private readonly step = (): void => {
    const { ready } = this;
    const { randomizer } = this.clock;
    do {
      if (ready.length === 0) return void (this.draining = false);
      if (this.outOfTime) return;
      const source = randomizer?.take(ready) ?? ready.shift()!;
      source.scheduled = false;
      if (source.runNext()) this.schedule(source);
      // Ending a time slice lets awaiting code resume, so in a reproducible run the seed decides when, not real time.
      if (randomizer !== undefined) this.outOfTime = randomizer.randomBoolean();
      else this.checkTime();
    } while (this.pause === undefined);
    this.pause(this.step);
  };

  // A time slice spans many drains: a caller that awaits each response empties the queues every time, yet never yields
  // to the event loop.
  private beginSlice(): void {
    this.releaseClock = this.clock.hold();
    this.sliceStart = time.now();
    this.tasksInSlice = 0;
    nextTurn(this.endSlice);
  }

  private checkTime(): void {
    this.outOfTime ||= time.now() - this.sliceStart >= SLICE_MS;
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
