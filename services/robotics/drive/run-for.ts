/**
 * The header that tells a brick how long the power of a timed move is to last. One that knows it stops the motors itself
 * and answers then, which is more exact than a stop that has to wait for its turn on a slow line. Others ignore it.
 */
import { Fault, type RequestOptions, type Self } from "dsshost";
import { SHORT_TIMEOUT } from "../tasks.js";
import type { DriveController } from "./controller.js";
import { headerOf, HOLD_HEADER } from "./hold.js";

const HEADER = "RunFor";
const MAX_MS = 3_600_000;

/** The options for the `setDrivePower` that a drive's wheels are sending. */
export function powerOptionsOf({ requestOptions, runFor }: DriveController): RequestOptions {
  if (runFor === undefined || runFor > MAX_MS) return requestOptions;
  // The longer timeout must not let the command start later.
  const hold = Math.min(Number(requestOptions.headers?.[HOLD_HEADER] ?? Infinity), SHORT_TIMEOUT.timeout);
  const headers = { [HOLD_HEADER]: String(hold), [HEADER]: String(runFor) };
  return { ...requestOptions, headers, timeout: Math.ceil(runFor) + SHORT_TIMEOUT.timeout };
}

export function runForOf(headers: Self["headers"]): number | undefined {
  const text = headerOf(headers, HEADER);
  if (text === undefined) return undefined;
  if (Number(text) > 0 && Number(text) <= MAX_MS) return Number(text);
  throw new Fault("MessageNotSupported", `The header ${HEADER} is up to ${MAX_MS} milliseconds, not "${text}"`);
}
