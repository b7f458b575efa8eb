import type { RequestOptions } from "../contract/client-types.js";
import { explain, Fault } from "../contract/fault.js";
import type { Call } from "./call.js";
import type { Target } from "./target.js";
import type { Watchdog } from "./watchdog.js";

export const EMPTY_BODY = {};

function optionsProblem({ timeout, headers }: RequestOptions): string | undefined {
  if (timeout !== undefined && !(typeof timeout === "number" && timeout >= 0)) {
    return `the timeout is a number of milliseconds, not ${String(timeout)}`;
  }
  const unfit = headers && Object.keys(headers).find((name) => typeof headers[name] !== "string");
  return unfit === undefined ? undefined : `the header ${unfit} must be a string`;
}

function cancelOnAbort(call: Call, signal: AbortSignal): void {
  const cancel = (): void =>
    call.abandon(
      new Fault("OperationCancelled", `${call.label} was cancelled by its caller`, { cause: signal.reason }),
    );
  if (signal.aborted) return cancel();
  const { onSettled } = call;
  signal.addEventListener("abort", cancel);
  call.onSettled = () => {
    signal.removeEventListener("abort", cancel);
    onSettled?.(call);
  };
}

/** Validates and copies a request, starts its deadline and hands it over. Whatever goes wrong settles the call. */
export function send(
  call: Call,
  target: Pick<Target, "send">,
  watchdog: Watchdog,
  body: unknown,
  options?: RequestOptions,
): void {
  const { request, name } = call.operation;
  try {
    if (body === undefined) body = EMPTY_BODY;
    const problem = request.check(body) ?? (options && optionsProblem(options));
    if (problem !== undefined) throw new Fault("MessageNotSupported", problem);
    call.body = request.copy(body);
  } catch (error) {
    return call.fail(explain(name, error));
  }
  watchdog.watch(call, options?.timeout);
  if (options !== undefined) {
    if (options.headers !== undefined) {
      call.headers = Object.freeze({ ...options.headers });
      watchdog.applyHold(call);
    }
    if (options.signal !== undefined) cancelOnAbort(call, options.signal);
    if (call.settled) return;
  }
  target.send(call);
}
