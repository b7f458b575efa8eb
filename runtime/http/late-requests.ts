/**
 * Lets a client over plain HTTP say when it sent a request, by this process's steady clock. The client reads that clock
 * in the answer of /.session and adds the time that has passed since, so dates need not agree.
 */
import { randomUUID } from "node:crypto";
import { show } from "../data/error.js";
import { holdOf } from "../dss/call/watchdog.js";
import type { RequestOptions } from "../dss/contract/client-types.js";
import { Fault } from "../dss/contract/fault.js";
import { badRequest } from "./faults.js";

/** The clock begins anew with each process, so a reading names the process. */
const CLOCK_ID = randomUUID();

export const clockReading = (): string => `${CLOCK_ID} ${Math.floor(performance.now())}`;

/** Takes the time under way from the timeout. Throws if that or the `HoldFor` has run out. `sent` is `Dss-Sent`. */
export function afterTransit(
  options: RequestOptions | undefined,
  sent: string,
  label: string,
): RequestOptions | undefined {
  const [, id, at] = /^(\S+) (\d+(?:\.\d+)?)$/.exec(sent) ?? [];
  if (id === undefined) throw badRequest(`Dss-Sent is a name and milliseconds, as in Dss-Clock, not ${show(sent)}`);
  if (id !== CLOCK_ID || options === undefined) return options;
  const age = Math.max(0, performance.now() - Number(at));
  const { timeout = Infinity, headers } = options;
  if (age >= timeout || age >= (Number(holdOf({ headers })) || Infinity)) {
    const limit = age >= timeout ? "timeout" : "HoldFor";
    throw new Fault("ResponseTimeout", `${label} never ran, as its ${limit} ran out on the way`);
  }
  return timeout === Infinity ? options : { ...options, timeout: timeout - age };
}
