/** The drop of a service. Nothing here throws, and every step has a deadline. */
import { ownTask } from "../../call/call.js";
import { Deadline } from "../../call/deadline.js";
import { Fault } from "../../contract/fault.js";
import type { Incarnation } from "../incarnation.js";
import type { Instance } from "../instance.js";
import { isUnsaved } from "../persistence.js";
import { relayOf } from "../relay.js";
import { cleanUp, interrupt, STOP_GRACE_MS, stopAll, unwind } from "./ending.js";

/** How long deferred answers get once the queue has drained. */
export const DEFERRED_MS = 1000;
/** The time that the last save gets even after the deadline has passed. */
export const SAVE_GRACE_MS = 5000;

export class Teardown {
  /** While "draining", only accepted work runs. While "answering", timers and observers run for deferred answers. */
  phase: "draining" | "answering" | "ending";
  /** The task that the `stop` hook runs as. */
  readonly task = ownTask(() => {});
  readonly done: Promise<void>;
  private readonly postponed: (() => void)[] = [];

  constructor(
    private readonly instance: Instance,
    readonly deadline: Deadline,
    private readonly failure: Fault | undefined,
  ) {
    const wasRunning = instance.status === "running" && failure === undefined;
    this.phase = wasRunning ? "draining" : "ending";
    this.task.owner = { label: () => `${instance.path} stop`, delay: () => "", abandon() {} };
    // The teardown is deferred because the request may come from one of this service's own handlers.
    this.done = Promise.resolve().then(() => this.run(wasRunning));
  }

  /** False for a proxy, since the service behind it waits for its deferred answers itself. */
  private get waitsForDeferred(): boolean {
    const { definition, runtime } = this.instance;
    return relayOf(definition.options) === undefined && runtime.isScoped;
  }

  /** Whether a background task must not be queued now. If so, `retry` is called should deferred answers need it. */
  postpones(retry: () => void): boolean {
    if (this.phase === "draining") this.postponed.push(retry);
    return this.phase !== "answering";
  }

  private async run(wasRunning: boolean): Promise<void> {
    const { instance, deadline, failure } = this;
    const { mailbox } = instance;
    const relay = relayOf(instance.definition.options);
    const drained = wasRunning && (await this.finishAccepted());
    if (drained && relay?.stop !== undefined) await relay.stop(instance, deadline, undefined);
    this.phase = "ending";
    const save = wasRunning && savesAtStop(instance, drained);
    const { incarnation } = instance;
    const stopped = new Fault("OperationCancelled", `${instance.path} has stopped`);
    interrupt(incarnation, stopped);
    mailbox.refuseWaiting(failure ?? instance.unreachable());
    if (!drained) mailbox.evictRunning(stopped);
    // A deferred answer stays open, since `stop` may yet give it.
    else if (this.waitsForDeferred) for (const call of mailbox.deferred) call.abort(stopped);
    await unwind(incarnation);
    await instance.supervisor?.cleaningUp;
    await cleanUp(incarnation, deadline, { task: this.task, save });
    mailbox.evictRunning(stopped);
    await relay?.end(instance, failure);
    await awaitSaves(instance, deadline);
    await deadline.allows(Promise.resolve(instance.announcer?.end(failure)));
    await stopAll(instance.privatePartners, deadline);
    instance.onStopped();
  }

  /** Step 1. Says whether every task that needs the lock has finished. */
  private async finishAccepted(): Promise<boolean> {
    const { mailbox, environment, runtime } = this.instance;
    if (mailbox.load === 0) return true;
    if (!(await this.drain())) return false;
    const { deferred } = mailbox;
    if (deferred.length === 0 || !this.waitsForDeferred) return true;
    this.phase = "answering";
    for (const retry of this.postponed.splice(0)) retry();
    const limit = new Deadline(runtime.clock, DEFERRED_MS);
    const answered = Promise.all(deferred.map((call) => call.settling()));
    await environment.waitUntil(limit, Promise.race([answered, this.deadline.passed]));
    limit.cancel();
    this.phase = "draining";
    return mailbox.isIdle || this.drain();
  }

  private async drain(): Promise<boolean> {
    const { instance } = this;
    const { mailbox, log, events } = instance;
    const inTime = await this.deadline.allows(mailbox.idle(), STOP_GRACE_MS);
    if (events.active) events.emit({ type: "drained", instance, inTime });
    if (inTime) return true;
    const stuck = mailbox.holders.map((call) => call.label).join(", ") || "its queue";
    log.warning(`Stopping without waiting any longer for ${stuck}`);
    return false;
  }
}

/**
 * Whether to save the state at a stop. An interrupted exclusive task may leave the state half changed, which must not
 * be saved. Other tasks only read.
 */
function savesAtStop({ definition, runtime, saver, mailbox, incarnation }: Instance, drained: boolean): boolean {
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

async function awaitSaves({ saver }: Instance, deadline: Deadline): Promise<void> {
  if (saver === undefined || (await deadline.allows(saver.settled, SAVE_GRACE_MS))) return;
  saver.noteFailure(new Fault("OperationFailed", `Gave up waiting for ${saver.store.location} to be written`));
}
