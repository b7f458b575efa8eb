/** Decides which requests a service takes while it is not simply running. */
import type { Call } from "../call/call.js";
import type { Mailbox } from "../queue/mailbox.js";
import type { Job } from "../service/definition.js";
import type { Incarnation } from "./incarnation.js";
import type { Instance } from "./instance.js";

const senderOf = (call: Call): Incarnation | undefined => call.scope as Incarnation | undefined;

/**
 * Returns the mailbox for a request that an unwinding incarnation makes of its own service, as from a `finally`. Such a
 * request runs in that incarnation, apart from the requests that wait for the next one.
 */
export function unwindingMailbox(instance: Instance, call: Call): Mailbox | undefined {
  const sender = senderOf(call);
  if (sender?.instance !== instance || !sender.isUnwinding || !sender.hasStarted) return undefined;
  if (call.isOneWay) {
    sender.tasks++;
    void call.settling().then(() => sender.endTask());
  }
  if (sender.privateMailbox === undefined) {
    sender.privateMailbox = instance.environment.createMailbox();
    sender.privateMailbox.allowIndependent(true);
  }
  return sender.privateMailbox;
}

/** Whether a call comes from an attempt to start again, or from a service that the attempt relies on. */
function isPartOfRetry({ incarnation, privatePartners }: Instance, call: Call): boolean {
  const sender = senderOf(call);
  if (sender === undefined || incarnation.locals === undefined) return false;
  return (
    sender === incarnation || !!incarnation.children?.has(sender.instance) || !!privatePartners?.has(sender.instance)
  );
}

/** Returns the mailbox that takes a call, or undefined if the call is to be refused. */
export function mailboxFor(instance: Instance, call: Call, job: Job | undefined): Mailbox | undefined {
  const { mailbox, teardown, incarnation } = instance;
  const own = job && unwindingMailbox(instance, call);
  if (own !== undefined) return own;
  if (instance.status === "failed") return isPartOfRetry(instance, call) ? mailbox : undefined;
  if (teardown === undefined) return mailbox;
  // A running handler, or the task behind a deferred answer, may need its own service in order to finish.
  if (call.parent?.owner === mailbox && call.parent.stage === "running") return mailbox;
  if (teardown.phase === "answering" && call.scope === incarnation) return mailbox;
  // An emergency stop must get through for as long as handlers run.
  return teardown.phase !== "ending" && job?.queue === "first" ? mailbox : undefined;
}
