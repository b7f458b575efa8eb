/** Who hears an action's progress. The listeners are kept beside the calls, so that other requests pay nothing. */
import type { Call } from "./call.js";

/**
 * Is called with `undefined` once the service has accepted the action, and then with each report, in the progress type
 * of the call's operation. It must not throw, nor change the report.
 */
export type ProgressListener = (report: unknown) => void;

const listeners = new WeakMap<Call, ProgressListener>();

/** Gives a call its one listener, in place of any other. */
export function setProgressListener(call: Call, listener: ProgressListener): void {
  listeners.set(call, listener);
}

/** The call's listener, if anybody wants its progress. */
export const progressListenerOf = (call: Call): ProgressListener | undefined => listeners.get(call);
