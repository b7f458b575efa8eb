/**
 * Tells the code of a `stop` hook from tasks that have outlived their incarnation. Both may hold the same client, such
 * as one that `start` gave to a driver object, so only the asynchronous context can tell them apart.
 */
import { AsyncLocalStorage } from "node:async_hooks";

const context = new AsyncLocalStorage<object>();
let hooksRunning = 0;

export const isInStopHook = (run: object): boolean => hooksRunning > 0 && context.getStore() === run;

/** Calls `hook` in the context of `run`, and keeps that context on until `waitFor` has finished. */
export async function runStopHook<Result>(
  run: object,
  hook: () => unknown,
  waitFor: (hook: Promise<unknown>) => Promise<Result>,
): Promise<Result> {
  hooksRunning++;
  try {
    return await waitFor(Promise.resolve(context.run(run, hook)));
  } finally {
    // Tracking the context slows every promise in the process, so it is on only while a hook runs.
    if (--hooksRunning === 0) context.disable();
  }
}
