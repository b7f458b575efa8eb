import { Deadline } from "../../call/deadline.js";
import { Fault } from "../../contract/fault.js";
import { jobOf } from "../../queue/mailbox.js";
import { sleep } from "../background.js";
import { Incarnation } from "../incarnation.js";
import type { Instance } from "../instance.js";
import { cleanUp, interrupt, unwind } from "./ending.js";
import { RestartBudget } from "./restart-budget.js";
import { queueStart } from "./startup.js";

/** How often a failed service is tried again. It has recovered once it has run for as long. */
export const RETRY_MS = 10_000;

/** Restarts a service whose task has failed: quickly at first, then slowly for ever or, with `restart`, not at all. */
export class Supervisor {
  restarts = 0;
  /** Why the service last failed. */
  reason = "";
  /** When the service used up its quick restarts, on the steady clock. Undefined unless it is retried slowly. */
  failedAt: number | undefined = undefined;
  /** The incarnation that failed, until it has been cleaned up. */
  previous: Incarnation | undefined = undefined;
  cleaningUp: Promise<void> | undefined = undefined;
  private readonly budget: RestartBudget;

  constructor(private readonly instance: Instance) {
    this.budget = new RestartBudget(instance.definition.options.restart);
  }

  restart(reason: string, cause: unknown): void {
    const { instance, budget } = this;
    const now = instance.runtime.clock.elapsed();
    const isRepeat = reason === this.reason;
    this.reason = reason;
    if (instance.status === "running" && now - instance.statusSince >= RETRY_MS) this.failedAt = undefined;
    const delay = this.failedAt === undefined ? budget.take(now) : undefined;
    if (delay !== undefined) {
      const from = instance.saver ? "saved" : "initial";
      instance.log.error(`${reason}. Restarting in ${delay} ms from the ${from} state.`, cause);
      instance.setStatus("restarting");
      return this.replaceIncarnation(delay, "sleep");
    }
    const spent = `It has used its ${budget.limit} restarts within ${budget.within / 1000} s`;
    const givesUp = instance.definition.options.restart !== undefined || !instance.runtime.isScoped;
    if (givesUp) return this.drop(`${spent}, so it is dropped`, cause);
    // An outage may last for days, so a retry that fails as the last one did is not logged.
    const retrying = `tried again every ${RETRY_MS / 1000} s`;
    if (this.failedAt === undefined) instance.log.error(`${reason}. ${spent}, so it is ${retrying}.`, cause);
    else if (!isRepeat) instance.log.error(`${reason}. It is still ${retrying}.`, cause);
    this.failedAt ??= now;
    instance.setStatus("failed");
    const fault = instance.unreachable();
    for (const call of instance.mailbox.waiting) if (jobOf(call).operation !== undefined) call.abandon(fault);
    this.replaceIncarnation(RETRY_MS, "retry");
  }

  private drop(why: string, cause: unknown): void {
    const { instance, reason } = this;
    instance.log.error(`${reason}. ${why}.`, cause);
    instance.recordFailure(`${reason}. ${why}.`);
    void instance.stopSoon(new Fault("DestinationUnreachable", `${instance.path} kept failing: ${reason}`));
  }

  private replaceIncarnation(delay: number, kind: "sleep" | "retry"): void {
    const { instance } = this;
    const { mailbox, incarnation: failed } = instance;
    const interrupted = new Fault("OperationCancelled", `${instance.path} is restarting. ${this.reason}`);
    const next = (instance.incarnation = new Incarnation(instance));
    this.previous = failed;
    this.restarts++;
    interrupt(failed, interrupted);
    mailbox.allowIndependent(false);
    mailbox.evictRunning(interrupted);
    instance.announcer?.resynchronize();

    const unwound = unwind(failed);
    this.cleaningUp = unwound.then(() => this.cleanUp(failed));
    const ready = Promise.all([this.cleaningUp, unwound.then(() => sleep(next, delay, undefined, kind))]);
    ready.catch(() => {});
    const done = (fault?: Fault): void => {
      if (fault === undefined) instance.onStarted();
      else if (!instance.isStopping) this.restart(`The restart failed: ${fault.reason}`, fault.cause);
    };
    queueStart(next, done, ready);
  }

  private async cleanUp(failed: Incarnation): Promise<void> {
    const { clock, stopTimeout } = this.instance.runtime;
    const deadline = new Deadline(clock, stopTimeout);
    await cleanUp(failed, deadline, { save: false });
    deadline.cancel();
    this.previous = undefined;
  }
}
