/** The caller's side of an action. */
import type { Observer } from "rxjs";
import type { ActionRun, RequestOptions } from "../contract/client-types.js";
import { Fault } from "../contract/fault.js";
import type { Operation } from "../contract/operation.js";
import { Call } from "./call.js";
import { setProgressListener } from "./progress.js";
import { Observable } from "./rx.js";

/** An action takes as long as it takes, unless its caller sets a timeout. */
export const withoutDefaultTimeout = (options: RequestOptions | undefined): RequestOptions => ({
  ...options,
  timeout: options?.timeout ?? Infinity,
});

/** Makes the call of an action, has `send` send it, and returns what the caller holds of it. */
export function startRun(operation: Operation, send: (call: Call) => void): ActionRun<unknown, unknown> {
  const observers = new Set<Observer<unknown>>();
  let newest: unknown;
  let hasEnded = false;
  let call!: Call;
  // Observers run in microtasks, so that a local caller's code never runs inside the handler's.
  const end = (): void =>
    queueMicrotask(() => {
      hasEnded = true;
      for (const observer of [...observers]) observer.complete();
    });
  const promise = new Promise((resolve, reject) => {
    call = new Call(
      operation,
      (response) => (end(), resolve(response)),
      (fault) => (end(), reject(fault)),
    );
  });
  call.promise = promise;
  setProgressListener(call, (report) => {
    if (report === undefined) return;
    const own = operation.progress?.copy(report) ?? report;
    queueMicrotask(() => {
      newest = own;
      for (const observer of [...observers]) observer.next(own);
    });
  });
  const progress = new Observable<unknown>((observer) => {
    if (newest !== undefined) observer.next(newest);
    if (hasEnded) return observer.complete();
    observers.add(observer);
    return () => void observers.delete(observer);
  });
  const cancel = (): void => {
    // Whoever cancels expects the rejection, and need not await it.
    if (!call.settled) promise.catch(() => {});
    call.abandon(new Fault("OperationCancelled", `${call.label} was cancelled by its caller`));
  };
  send(call);
  return Object.assign(promise, { progress, cancel });
}
