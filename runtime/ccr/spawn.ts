import { Causality } from "./causality.js";
import { checkFunction, checkQueue } from "./checks.js";
import type { Cancellable } from "./clock.js";
import { perform } from "./perform.js";
import { defaultQueue, type DispatcherQueue, type Task } from "./queue.js";

/** Runs `work` as a task, never inline, under the current causality. Cancelling stops it only if it has not started. */
export function spawn(work: () => unknown, queue: DispatcherQueue = defaultQueue): Cancellable {
  checkFunction("The task of spawn", work);
  checkQueue("The queue of spawn", queue);
  const causality = Causality.current;
  const cancel = (): void => queue.remove(task);
  const task: Task = {
    state: "new",
    depthEntry: undefined,
    discardable: true,
    subject: work,
    prev: undefined,
    next: undefined,
    run: () =>
      perform(work, causality, { resolve() {}, reject: (error) => queue.report(error, causality) }, queue.dispatcher),
    discard: cancel,
  };
  if (queue.closed) queue.refuse("a spawned task", causality);
  else {
    queue.hold(task);
    queue.release(task);
  }
  return { cancel };
}
