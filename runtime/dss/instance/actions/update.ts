/** `self.update`: one exclusive step for a task that runs outside the lock. */
import { ownTask, type Call } from "../../call/call.js";
import { createJob } from "../../service/definition.js";
import type { Self } from "../../service/service-types.js";
import { unwindingMailbox } from "../admission.js";
import { checkDuration } from "../background.js";
import type { Incarnation } from "../incarnation.js";
import type { TaskSelf } from "../task-self.js";

type Step<T> = (self: Self) => T | PromiseLike<T>;

function enqueue({ incarnation, call: parent }: TaskSelf, call: Call, run: (self: Self) => unknown): void {
  const { instance } = incarnation;
  if (incarnation.ended !== undefined && incarnation.admitLate(call) === undefined) return;
  call.scope = incarnation;
  // A task that holds the lock and awaits its own update gets a Deadlock fault.
  call.parent = parent;
  // The step may be the one that switches a heater off, so it waits for the lock as long as it must.
  incarnation.watchdog.watch(call, Infinity);
  const mailbox = incarnation.ended === undefined ? instance.mailbox : unwindingMailbox(instance, call);
  if (mailbox === undefined) call.fail(incarnation.ended!);
  else mailbox.accept(call, createJob({ name: "update", behavior: "exclusive", run }));
}

/** A step that a `finally` makes during a restart may sleep, for as long as the incarnation may unwind. */
function sleepWhileUnwinding(incarnation: Incarnation, step: Call, ms: number): Promise<void> {
  return new Promise((resolve, reject) => {
    checkDuration("sleep", ms);
    const timer = incarnation.instance.environment.setTimer(ms, resolve, { kind: "sleep", ms });
    void step.settling().then(() => (timer.cancel(), reject(incarnation.ended!)));
  });
}

/** Queues `step`, and settles as the step does, once its change is saved and announced. */
export function update<T>(task: TaskSelf, step: Step<T>): Promise<T> {
  if (typeof step !== "function") throw new TypeError("self.update takes a function, such as (self) => { … }");
  // The `stop` hook runs alone, and after the mailbox has closed.
  if (task.incarnation.acting.isStopRun) return new Promise((resolve) => resolve(step(task)));
  let outcome: { value: T } | { error: unknown };
  let inner: TaskSelf;
  // A step that throws keeps its changes, as a handler does, so to the mailbox it has succeeded.
  const run = (self: Self): unknown => {
    inner = self as TaskSelf;
    if (inner.incarnation.isUnwinding) {
      const refuse = inner.sleep.bind(inner);
      inner.sleep = (ms) => (call.settled ? refuse(ms) : sleepWhileUnwinding(inner.incarnation, call, ms));
    }
    const finish = (result: typeof outcome): void => ((outcome = result), self.notify());
    let result: T | PromiseLike<T>;
    try {
      result = step(self);
    } catch (error) {
      return finish({ error });
    }
    if (typeof (result as Partial<PromiseLike<T>> | undefined)?.then !== "function")
      return finish({ value: result as T });
    return Promise.resolve(result).then(
      (value) => finish({ value }),
      (error: unknown) => finish({ error }),
    );
  };
  let call!: Call;
  const ran = new Promise<void>((resolve, reject) => (call = ownTask((fault) => (fault ? reject(fault) : resolve()))));
  const done = ran.then(async () => {
    // A failed save is logged and retried. A rejection would skip the `try` whose `finally` undoes this step.
    await inner.saving?.catch(() => {});
    if ("error" in outcome) throw outcome.error;
    return outcome.value;
  });
  call.promise = done;
  enqueue(task, call, run);
  return done;
}
