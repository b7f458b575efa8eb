/**
 * Keeps the end of a service from ending the process. Its requests and sleeps reject, and code such as a detached async
 * function has nobody to handle that. Node would treat the rejection as a fatal error.
 */
import type { Fault } from "../../contract/fault.js";

const cancellations = new WeakSet<object>();

/** Whether `error` is the reason that an incarnation ended. */
export const isCancellation = (error: unknown): boolean => cancellations.has(error as object);

function onUnhandled(error: unknown): void {
  if (isCancellation(error) || process.listenerCount("unhandledRejection") > 1) return;
  // Any listener turns Node's own handling off, so the rejection is raised again without one.
  process.off("unhandledRejection", onUnhandled);
  // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
  void Promise.reject(error);
}

/** Marks `reason` as one that may go unhandled, and returns it. */
export function expectUnhandled(reason: Fault): Fault {
  cancellations.add(reason);
  if (!process.listeners("unhandledRejection").includes(onUnhandled)) process.on("unhandledRejection", onUnhandled);
  return reason;
}
