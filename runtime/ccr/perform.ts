import type { Causality } from "./causality.js";
import type { Dispatcher } from "./dispatcher.js";

/** Receives a task's result. Exactly one of the two methods is called, once. */
export interface Outcome {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * Runs a user's function under a causality. Unless the function returns a promise, `outcome` is called synchronously.
 */
export function perform(work: () => unknown, causality: Causality, outcome: Outcome, dispatcher: Dispatcher): void {
  let result: unknown;
  try {
    result = causality.run(work);
    if (typeof (result as PromiseLike<unknown> | null | undefined)?.then === "function") {
      dispatcher.noteAsyncTask();
      Promise.resolve(result).then(
        (value) => outcome.resolve(value),
        (error: unknown) => outcome.reject(error),
      );
      return;
    }
  } catch (error) {
    return outcome.reject(error);
  }
  outcome.resolve(result);
}
