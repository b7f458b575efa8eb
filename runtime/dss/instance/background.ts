/** A service's background tasks. A task that fails restarts the service, and all tasks end with their incarnation. */
import type { ObservableInput } from "rxjs";
import type { Cancellable } from "../../ccr/clock.js";
import { Fifo } from "../../ccr/fifo.js";
import { sizeOfUntyped } from "../../data/size.js";
import { sharedAbortController } from "../call/abort.js";
import { ownTask } from "../call/call.js";
import { NotificationStream } from "../call/notifications.js";
import { from } from "../call/rx.js";
import type { Feed } from "../call/target.js";
import { Fault } from "../contract/fault.js";
import { defaultQueueBytes, formatBytes } from "../queue/byte-budget.js";
import { createJob } from "../service/definition.js";
import type { Self } from "../service/service-types.js";
import type { Wait } from "./event-types.js";
import type { Incarnation } from "./incarnation.js";
import { followingPartners } from "./owned-subscription.js";
import { tickStatsFor } from "./tick-stats.js";

/** How many values of an observable that cannot be paused may wait for their task. */
const OBSERVE_BACKLOG = 10_000;

export type Task = (self: Self, value: unknown) => unknown;

/** Runs one callback as exclusive tasks of a service, until cancelled. */
class TaskSeries {
  active = true;
  private readonly job;

  constructor(
    private readonly incarnation: Incarnation,
    private readonly name: string,
    task: Task,
  ) {
    if (typeof task !== "function") throw new TypeError(`self.${name} takes a function to run`);
    this.job = createJob({ name, behavior: "exclusive", run: (self, value) => this.active && task(self, value) });
  }

  /** `then` runs after the task, unless it failed or the series has ended. */
  run(value: unknown, then: () => void): void {
    const { instance } = this.incarnation;
    if (!this.active || instance.teardown?.postpones(() => this.run(value, then))) return;
    const call = ownTask((fault) => (fault === undefined ? this.active && then() : this.fail(fault)));
    call.body = value;
    instance.mailbox.accept(call, this.job);
  }

  fail(error: unknown): void {
    this.incarnation.instance.fail(this.incarnation, this.name, error);
  }

  /** Ties the series to its incarnation. `stop` ends the timer or subscription that feeds the series. */
  own(stop: () => void): Cancellable {
    return this.incarnation.own({
      cancel: () => {
        this.active = false;
        stop();
      },
    });
  }
}

export function checkDuration(name: string, ms: number, fits = ms >= 0): void {
  if (typeof ms !== "number" || !fits) throw new RangeError(`self.${name} cannot wait for ${String(ms)} ms`);
}

export function sleep(
  incarnation: Incarnation,
  ms: number,
  signal?: AbortSignal,
  kind: Wait["kind"] = "sleep",
): Promise<void> {
  return new Promise((resolve, reject) => {
    checkDuration("sleep", ms);
    if (incarnation.ended !== undefined && !incarnation.mayRefuse()) return;
    signal?.throwIfAborted();
    const wake = (): void => handle.cancel();
    const timer = incarnation.instance.environment.setTimer(ms, wake, { kind, ms });
    signal?.addEventListener("abort", wake);
    const handle = incarnation.own({
      cancel() {
        timer.cancel();
        signal?.removeEventListener("abort", wake);
        const interruption = incarnation.ended ?? (signal?.reason as Fault | undefined);
        if (interruption === undefined) resolve();
        else reject(interruption);
      },
    });
  });
}

export function after(incarnation: Incarnation, ms: number, task: Task): Cancellable {
  checkDuration("after", ms);
  const series = new TaskSeries(incarnation, "after", task);
  const run = (): void => series.run(undefined, () => handle.cancel());
  const timer = incarnation.instance.environment.setTimer(ms, run, { kind: "after", ms });
  const handle = series.own(() => timer.cancel());
  return handle;
}

export function every(incarnation: Incarnation, ms: number, task: Task): Cancellable {
  checkDuration("every", ms, ms > 0 && ms < Infinity);
  const { environment, runtime } = incarnation.instance;
  const { clock } = runtime;
  const origin = clock.elapsed();
  let tick = 0;
  let timer: Cancellable;
  if (typeof task !== "function") throw new TypeError("self.every takes a function to run");
  const stats = tickStatsFor(incarnation.instance, ms);
  const series = new TaskSeries(incarnation, "every", (self, value) => {
    stats.add(clock.elapsed() - (origin + tick * ms));
    return task(self, value);
  });
  // Ticks are counted from the origin, so that late timers and slow tasks do not accumulate drift.
  const plan = (): void => {
    const now = clock.elapsed();
    const next = Math.max(tick + 1, Math.ceil((now - origin) / ms));
    stats.missed += next - tick - 1;
    tick = next;
    timer = environment.setTimer(origin + tick * ms - now, () => series.run(undefined, plan), { kind: "every", ms });
  };
  plan();
  return series.own(() => timer.cancel());
}

/** The publisher keeps the backlog, so a slow task gets a gap and a fresh snapshot. */
function observeNotifications(series: TaskSeries, stream: NotificationStream<unknown>): Cancellable {
  const resume = (): void => feed.resume();
  let busy = false;
  let complete = false;
  const feed: Feed = stream.open({
    next(notification) {
      busy = true;
      series.run(notification, () => ((busy = false), complete ? handle.cancel() : resume()));
      return false;
    },
    end(fault) {
      complete = true;
      if (fault !== undefined) series.fail(fault);
      else if (!busy) handle.cancel();
    },
  });
  const handle = series.own(() => feed.close());
  return handle;
}

function observeValues(incarnation: Incarnation, series: TaskSeries, source: ObservableInput<unknown>): Cancellable {
  const backlog = new Fifo<{ value: unknown; size: number }>();
  let bytes = 0;
  let busy = false;
  let complete = false;
  let losing = false;
  let unsubscribe = (): void => {};
  const handle = series.own(() => unsubscribe());
  const take = (): unknown => {
    const { value, size } = backlog.shift()!;
    bytes -= size;
    return value;
  };
  const makeRoom = (size: number): void => {
    const { log, definition } = incarnation.instance;
    const limit = definition.options.queueBytes ?? defaultQueueBytes();
    while (backlog.length >= OBSERVE_BACKLOG || (backlog.length > 0 && bytes + size > limit)) {
      const behind = backlog.length >= OBSERVE_BACKLOG ? `${OBSERVE_BACKLOG} values` : formatBytes(bytes);
      if (!losing) log.warning(`self.observe is ${behind} behind and drops the oldest`);
      losing = true;
      take();
    }
  };
  const runNext = (): void => {
    busy = backlog.length > 0;
    if (busy) return series.run(take(), runNext);
    losing = false;
    if (complete) handle.cancel();
  };
  const subscription = from(source).subscribe({
    next(value) {
      const size = busy ? sizeOfUntyped(value) : 0;
      if (backlog.length > 0) makeRoom(size);
      backlog.push({ value, size });
      bytes += size;
      if (!busy) runNext();
    },
    error: (error: unknown) => series.fail(error),
    complete() {
      complete = true;
      if (!busy) runNext();
    },
  });
  unsubscribe = () => subscription.unsubscribe();
  if (!series.active) unsubscribe();
  return handle;
}

export function observe(incarnation: Incarnation, source: ObservableInput<unknown>, task: Task): Cancellable {
  const series = new TaskSeries(incarnation, "observe", task);
  return followingPartners(() =>
    source instanceof NotificationStream
      ? observeNotifications(series, source)
      : observeValues(incarnation, series, source),
  );
}

/** `task` is given the signal that ends it. */
export function spawn(incarnation: Incarnation, task: (signal: AbortSignal) => unknown): Cancellable {
  const controller = sharedAbortController();
  const { signal } = controller;
  let finished = false;
  const cancel = (): void => {
    if (!finished)
      controller.abort(incarnation.ended ?? new Fault("OperationCancelled", "The spawned task was cancelled"));
  };
  const handle = incarnation.own({ cancel });
  incarnation.tasks++;
  void Promise.resolve()
    .then(() => signal.aborted || task(signal))
    .catch((error: unknown) => signal.aborted || incarnation.instance.fail(incarnation, "spawn", error))
    .finally(() => {
      finished = true;
      handle.cancel();
      incarnation.endTask();
    });
  return handle;
}
