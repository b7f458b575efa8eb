import type { Causality } from "./causality.js";

/** Exactly one of these is called, once. */
export interface Outcome {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Runs a user's function under a causality. One that gives no promise has its outcome before this returns. */
export function perform(work: () => unknown, causality: Causality, outcome: Outcome): void {
  let result: unknown;
  try {
    result = causality.run(work);
    if (typeof (result as PromiseLike<unknown> | null | undefined)?.then === "function") {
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
