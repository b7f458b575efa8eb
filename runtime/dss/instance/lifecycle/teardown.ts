/** The end of an incarnation, at a drop or before a restart. Nothing here throws, and every step has a deadline. */
import type { Call } from "../../call/call.js";
import type { Deadline } from "../../call/deadline.js";
import { Fault, messageOf } from "../../contract/fault.js";
import { Incarnation } from "../incarnation.js";
import type { Instance } from "../instance.js";
import { isUnsaved, saveIfChanged } from "../persistence.js";
import { TaskSelf } from "../task-self.js";

/**
 * Grace periods that the `stop` hook and the last save get even after the deadline has passed: motors must still be
 * stopped.
 */
const STOP_GRACE_MS = 500;
const SAVE_GRACE_MS = 5000;

export async function stopAll(instances: Iterable<Instance> | undefined, deadline: Deadline): Promise<void> {
  await Promise.all([...(instances ?? [])].map((instance) => instance.stop(deadline)));
}

/** Lets the requests that the service has accepted finish. Says whether they all did. */
export async function drain(instance: Instance, deadline: Deadline): Promise<boolean> {
  const { mailbox, log, events } = instance;
  if (mailbox.load === 0) return true;
  const inTime = await deadline.allows(mailbox.idle(), STOP_GRACE_MS);
  if (events.active) events.emit({ type: "drained", instance, inTime });
  if (inTime) return true;
  const stuck = mailbox.holders.map((call) => call.label).join(", ") || "its queue";
  log.warning(`Stopping without waiting any longer for ${stuck}`);
  return false;
}

/**
 * Whether to save the state at a stop. An interrupted exclusive task may leave the state half changed, which must not
 * be saved. Other tasks only read.
 */
export function savesAtStop({ definition, runtime, saver, mailbox, incarnation }: Instance, drained: boolean): boolean {
  const { persist } = definition.options;
  if (saver === undefined || persist === "manual" || (persist === undefined && !runtime.savesOnStop)) return false;
  const writer = drained ? undefined : mailbox.holders.find((call) => call.exclusive);
  if (writer === undefined) return true;
  // Under "onChange", all that was acknowledged is saved already.
  if (persist === undefined && mayBeUnsaved(incarnation)) {
    const cause = `${writer.label} was cut off and may have left it half changed`;
    saver.noteFailure(new Fault("OperationFailed", `The state was not saved to ${saver.store.location}, as ${cause}`));
  }
  return false;
}

function mayBeUnsaved(incarnation: Incarnation): boolean {
  try {
    return isUnsaved(incarnation);
  } catch {
    return true;
  }
}

/** Runs the `stop` hook for an ended incarnation, saves if asked to, and drops the incarnation's child services. */
export async function cleanUp(
  ended: Incarnation,
  deadline: Deadline,
  options: { task?: Call; save: boolean },
): Promise<void> {
  const { instance } = ended;
  const { stop } = instance.definition.options;
  if (ended.hasStarted && (stop !== undefined || options.save)) {
    // The `stop` hook gets an incarnation of its own, so that it can still sleep, save and notify.
    const last = Object.assign(new Incarnation(instance), { state: ended.state, locals: ended.locals });
    if (instance.incarnation === ended) instance.incarnation = last;
    try {
      const stopping = Promise.resolve(stop?.(new TaskSelf(last, options.task)));
      if (!(await deadline.allows(stopping, STOP_GRACE_MS))) {
        instance.log.warning("stop did not finish in time");
        if (instance.events.active) instance.events.emit({ type: "drained", instance, inTime: false });
      }
    } catch (error) {
      instance.log.error(`stop failed: ${messageOf(error)}`, error);
    }
    try {
      if (options.save) saveIfChanged(last);
    } catch (error) {
      instance.log.error(`The state cannot be saved: ${messageOf(error)}`, error);
    }
    last.end(new Fault("OperationCancelled", `${instance.path} has stopped`));
    await stopAll(last.children, deadline);
  }
  await stopAll(ended.children, deadline);
}

export async function awaitSaves({ saver }: Instance, deadline: Deadline): Promise<void> {
  if (saver === undefined || (await deadline.allows(saver.settled, SAVE_GRACE_MS))) return;
  saver.noteFailure(new Fault("OperationFailed", `Gave up waiting for ${saver.store.location} to be written`));
}
