/** `self.portOf` and `self.responsePort`: subscriptions and answers as ports, for arbiters to choose among. */
import type { ObservableInput } from "rxjs";
import { checkHasMethod, checkOptions } from "../../../ccr/checks.js";
import type { Cancellable } from "../../../ccr/clock.js";
import { Port } from "../../../ccr/port.js";
import { PortSet } from "../../../ccr/port-set.js";
import { sizeOfUntyped } from "../../../data/size.js";
import { from } from "../../call/rx.js";
import { asFault, type Fault } from "../../contract/fault.js";
import { defaultQueueBytes } from "../../queue/byte-budget.js";
import type { Incarnation } from "../incarnation.js";
import { followingPartners } from "../owned-subscription.js";

const DEFAULT_LIMIT = 1024;

/**
 * A full port drops its oldest value and does not pause the source. Otherwise values that a predicate has refused would
 * keep out the one that it waits for, such as a bump.
 */
export function portOf<T>(
  incarnation: Incarnation,
  source: ObservableInput<T>,
  options: { readonly limit?: number } = {},
): Port<T> & Cancellable {
  checkOptions("The options of self.portOf", options);
  const { instance } = incarnation;
  const port = new Port<T>({ limit: options.limit ?? DEFAULT_LIMIT, whenFull: "discardOldest" });
  const { buffer } = port;
  const maxBytes = instance.definition.options.queueBytes ?? defaultQueueBytes();
  // Items leave a port in any order, so each counts as the largest since the port was empty.
  let largest = 0;
  let warns = options.limit === undefined;
  const next = (value: T): void => {
    largest = buffer.length === 0 ? 0 : Math.max(largest, sizeOfUntyped(value));
    const room = Math.max(1, Math.floor(maxBytes / largest));
    for (let excess = buffer.length + 1 - room; excess > 0; excess--) buffer.discardOldest();
    port.post(value);
    if (!warns || port.discardCount === 0) return;
    warns = false;
    instance.log.warning(
      `A port of self.portOf is ${buffer.length} values behind and drops the oldest. ` +
        "Receive from it, cancel it, or give it a limit if only the newest matter.",
    );
  };
  if (incarnation.ended !== undefined) return Object.assign(port, { cancel() {} });
  const error = (failure: unknown): void => instance.fail(incarnation, "portOf", failure);
  const subscription = followingPartners(() => from(source).subscribe({ next, error }));
  const handle = incarnation.own({ cancel: () => subscription.unsubscribe() });
  subscription.add(() => handle.cancel());
  return Object.assign(port, handle);
}

export function responsePort<T>(
  incarnation: Incarnation,
  requests: readonly PromiseLike<T>[],
): PortSet<{ success: T; fault: Fault }> {
  if (requests.length === 0) throw new TypeError("self.responsePort needs at least one request");
  for (const request of requests) checkHasMethod("Each argument of self.responsePort", "a promise", request, "then");
  const [success, fault] = [new Port<T>(), new Port<Fault>()];
  for (const request of requests) {
    request.then(
      (response) => incarnation.ended ?? success.post(response),
      (error: unknown) => incarnation.ended ?? fault.post(asFault(error)),
    );
  }
  return new PortSet({ success, fault });
}
