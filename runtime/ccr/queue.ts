import type { Causality } from "./causality.js";
import { checkCount, checkHasMethod, checkOptionalFunction, checkOptions } from "./checks.js";
import type { Cancellable } from "./clock.js";
import { Dispatcher, type TaskSource } from "./dispatcher.js";
import { LinkedList, entryFor, type Entry, type ListNode } from "./linked-list.js";

/** What a dispatcher queue does when tasks come faster than they should run. */
export interface QueuePolicy {
  /**
   * The most tasks of `spawn` and of persistent receivers that may wait, in an interleave or not. One more discards
   * the oldest. The task of a one-shot arbiter is neither counted nor discarded.
   */
  maxDepth?: number;
  /** The most tasks started in a second, evenly spaced. The others wait. */
  maxRate?: number;
  /** Told soon after each discard, with what the handler would have been given, or with the spawned function. */
  onDiscard?: (discarded: unknown) => void;
}

/** The dispatcher, name, overload policy and error handler of a new queue. */
export interface DispatcherQueueOptions {
  /** Default: one dispatcher that all such queues share, on the real clock. */
  dispatcher?: Dispatcher;
  /** Identifies the queue in error messages. */
  name?: string;
  /** Limits the depth or the rate of the queue. Default: no limit. */
  policy?: QueuePolicy;
  /** Gets the errors of tasks that have no causality and are not awaited. Default: the dispatcher's `onError`. */
  onError?: (error: unknown) => void;
}

/** The rejection of a wait whose queue was closed, and the error that is reported of a task for such a queue. */
export class QueueClosedError extends Error {
  /** Tells this error from others without `instanceof`. */
  override readonly name = "QueueClosedError";
}

export interface Task extends ListNode<Task> {
  /** Only the queue writes the state, which starts as "new". A "held" task waits for an interleave's lock. */
  state: "new" | "held" | "ready" | "gone";
  /** The task's node in the list of discardable tasks. Only the queue writes this field, which starts undefined. */
  depthEntry: Entry<Task> | undefined;
  readonly discardable: boolean;
  /** What `onDiscard` is given. */
  readonly subject: unknown;
  /** Never throws. */
  run(): void;
  /** Removes the task from its queue for good. */
  discard(): void;
}

/** An arbiter or a timeout that ends with its queue. */
export interface Owned extends Cancellable {
  /**
   * Called on all owned work before any is cancelled, so that the items one arbiter releases are not offered to the
   * others.
   */
  stopListening?(): void;
}

/** Timers fire late, so a backlog may make up for this much lost time. Without it no rate above 1000 could be met. */
const CATCH_UP_MS = 10;

/** An error handler may itself spawn on the closed queue, so the reports of refused tasks have to end. */
const MAX_REFUSALS_REPORTED = 10;

const sharedDispatcher = new Dispatcher();

/**
 * Starts tasks in the order in which they became ready, taking turns with the dispatcher's other queues. A task that
 * fails never stops the next, and its error is always reported.
 */
export class DispatcherQueue {
  /** Runs this queue's tasks, in turn with those of its other queues. */
  readonly dispatcher: Dispatcher;
  /** Identifies the queue in error messages. */
  readonly name: string;
  private readonly policy: QueuePolicy;
  private readonly onError: ((error: unknown) => void) | undefined;
  private readonly source: TaskSource = { scheduled: false, runNext: () => this.runNext() };
  private readonly ready = new LinkedList<Task>();
  /** The tasks that `maxDepth` may discard, oldest first. Empty without that policy. */
  private readonly discardable = new LinkedList<Entry<Task>>();
  private readonly owned = new Set<Owned>();
  private waiting = 0;
  private discards = 0;
  private isClosed = false;
  private isSuspended = false;
  private refusals = 0;
  private nextStartAt = -Infinity;
  private backlogged = false;
  private rateTimer: Cancellable | undefined = undefined;

  constructor(options: DispatcherQueueOptions = {}) {
    if (typeof options !== "object" || options instanceof Dispatcher) {
      throw new TypeError("A DispatcherQueue takes an object of options, such as { dispatcher, name }");
    }
    const { dispatcher = sharedDispatcher, name = "unnamed", policy = {}, onError } = options;
    checkHasMethod("A queue's dispatcher", "a Dispatcher", dispatcher, "schedule");
    checkOptions("A queue's policy", policy);
    checkOptionalFunction("onError", onError);
    checkOptionalFunction("onDiscard", policy.onDiscard);
    if (policy.maxDepth !== undefined) checkCount("maxDepth", policy.maxDepth, 1);
    if (policy.maxRate !== undefined && !(policy.maxRate > 0)) {
      throw new RangeError(`maxRate must be a number of tasks a second, above 0, but is ${policy.maxRate}`);
    }
    this.dispatcher = dispatcher;
    this.name = name;
    this.policy = { ...policy };
    this.onError = onError ?? dispatcher.onError;
  }

  /** How many tasks have yet to start. */
  get depth(): number {
    return this.waiting;
  }

  /** How many tasks `maxDepth` has discarded. */
  get discardCount(): number {
    return this.discards;
  }

  /** Whether `close` was called. A closed queue takes no more tasks. */
  get closed(): boolean {
    return this.isClosed;
  }

  /** Whether `suspend` is in force. */
  get suspended(): boolean {
    return this.isSuspended;
  }

  /** Starts no task until `resume`. Receivers still accept items, timeouts still run, and started tasks run on. */
  suspend(): void {
    this.isSuspended = true;
  }

  /** Lets the waiting tasks start, in their order. One call undoes any number of `suspend`s. */
  resume(): void {
    this.isSuspended = false;
    if (this.ready.length > 0) this.dispatcher.schedule(this.source);
  }

  /**
   * Cancels every arbiter and timeout on the queue, now and from now on. Waiting tasks are dropped and their items stay
   * in their ports. Tasks that have started run on. Later tasks are reported as a `QueueClosedError`.
   */
  close(): void {
    this.isClosed = true;
    for (const work of this.owned) work.stopListening?.();
    for (const work of this.owned) work.cancel();
    while (this.ready.first !== undefined) this.remove(this.ready.first);
  }

  /** @internal Registers `work` to be cancelled by `close`, unless `disown` is called first. */
  own(work: Owned): void {
    this.owned.add(work);
  }

  /** @internal */
  disown(work: Owned): void {
    this.owned.delete(work);
  }

  /** @internal Counts a task as waiting. It runs only after `release`. */
  hold(task: Task): void {
    task.state = "held";
    this.waiting++;
    const { maxDepth, onDiscard } = this.policy;
    if (maxDepth === undefined || !task.discardable) return;
    if (this.discardable.length === maxDepth) {
      const oldest = this.discardable.first!.member;
      oldest.discard();
      this.discards++;
      // The callback is deferred because this code runs inside a caller's `post`.
      if (onDiscard) void Promise.resolve([oldest.subject]).then(([subject]) => this.notify(onDiscard, subject));
    }
    task.depthEntry = entryFor(task);
    this.discardable.push(task.depthEntry);
  }

  /** @internal */
  release(task: Task): void {
    task.state = "ready";
    this.ready.push(task);
    if (this.rateTimer === undefined) this.dispatcher.schedule(this.source);
  }

  /** @internal */
  remove(task: Task): void {
    if (task.state !== "held" && task.state !== "ready") return;
    if (task.state === "ready") this.ready.remove(task);
    task.state = "gone";
    this.waiting--;
    if (task.depthEntry !== undefined) this.discardable.remove(task.depthEntry);
    if (this.backlogged && this.ready.length === 0) {
      this.rateTimer?.cancel();
      this.rateTimer = undefined;
      this.backlogged = false;
    }
  }

  /** @internal Calls an arbiter's handler. A service's queue overrides this to pass `self`. */
  invoke(handler: (value: unknown, ...self: unknown[]) => unknown, value: unknown): unknown {
    return handler(value);
  }

  /** @internal Reports work that came after `close`. */
  refuse(what: string, causality: Causality): void {
    if (++this.refusals > MAX_REFUSALS_REPORTED) return;
    const last = this.refusals === MAX_REFUSALS_REPORTED ? ". Further ones are not reported" : "";
    const error = new QueueClosedError(`Dispatcher queue "${this.name}" is closed, so ${what} will never run${last}`);
    queueMicrotask(() => this.report(error, causality));
  }

  /** @internal Reports an error to the causality's ports, or else to `onError`, or else to the console. */
  report(error: unknown, causality: Causality): void {
    if (causality.deliver(error)) return;
    if (this.onError === undefined) this.print(error);
    else this.notify(this.onError, error, () => this.print(error));
  }

  private notify(listener: (subject: unknown) => unknown, subject: unknown, onFailure?: () => void): void {
    new Promise((resolve) => resolve(listener(subject))).catch((failure: unknown) => {
      onFailure?.();
      this.print(failure);
    });
  }

  private print(error: unknown): void {
    console.error("Unhandled error on dispatcher queue %s:", JSON.stringify(this.name), error);
  }

  private runNext(): boolean {
    const task = this.ready.first;
    if (task === undefined || this.isSuspended || !this.rateAllows()) return false;
    this.remove(task);
    task.run();
    return this.ready.length > 0;
  }

  private rateAllows(): boolean {
    const { maxRate } = this.policy;
    if (maxRate === undefined) return true;
    const { clock } = this.dispatcher;
    const now = clock.elapsed();
    if (now >= this.nextStartAt) {
      this.nextStartAt = (this.backlogged ? Math.max(this.nextStartAt, now - CATCH_UP_MS) : now) + 1000 / maxRate;
      return true;
    }
    this.backlogged = true;
    this.rateTimer ??= clock.setTimer(this.nextStartAt - now, () => {
      this.rateTimer = undefined;
      this.dispatcher.schedule(this.source);
    });
    return false;
  }
}

/** @internal The queue used when none is given. The package does not export it, so users cannot close it. */
export const defaultQueue = new DispatcherQueue({ name: "default" });
