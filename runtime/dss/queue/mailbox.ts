import type { Dispatcher, TaskSource } from "../../ccr/dispatcher.js";
import { LinkedList } from "../../ccr/linked-list.js";
import { ReadWriteLock } from "../../ccr/read-write-lock.js";
import type { Call, CallOwner } from "../call/call.js";
import type { Watchdog } from "../call/watchdog.js";
import { Fault } from "../contract/fault.js";
import type { Job } from "../service/definition.js";
import type { ByteBudget } from "./byte-budget.js";

export const jobOf = (call: Call): Job => call.job as Job;

/** All that a mailbox needs of its service. */
export interface MailboxOwner {
  readonly path: string;
  readonly runtime: {
    readonly dispatcher: Dispatcher;
    readonly watchdog: Watchdog;
    readonly events: { readonly active: boolean };
    readonly fastPath: { flush(): void };
  };
  /** Runs an admitted call without throwing. */
  run(call: Call): void;
  noteFault(operation: string, fault: Fault): void;
  /** Reports a step of a call to the event stream while that is active. For "began" it also runs the call. */
  observe(step: "queued" | "began" | "released", call: Call): void;
}

/**
 * A service's request queue and lock. Calls are admitted in arrival order, whatever their operation; independent calls
 * bypass the lock. A call that is abandoned while it waits is removed at once and never runs.
 */
export class Mailbox implements TaskSource, CallOwner {
  scheduled = false;
  /** When a caller last gave up waiting behind a running task, on the steady clock. */
  lastGiveUpAt: number | undefined = undefined;
  /** The bytes of the large requests to all of the service's paths. The first such request creates it. */
  budget: ByteBudget | undefined = undefined;
  private readonly lock = new ReadWriteLock<Call>();
  private independent: LinkedList<Call> | undefined = undefined;
  private independentMayRun = false;
  /** The waiting call of each handler with `queue: "latest"`, by handler name. */
  private latest: Map<string, Call> | undefined = undefined;
  /** Calls whose handler returned a promise that is still pending, each with the time at which the handler returned. */
  private inFlight: Map<Call, number> | undefined = undefined;
  /** The calls in `inFlight` whose callers have given up while their handlers go on. */
  private abandoned: Set<Call> | undefined = undefined;
  private running = 0;
  private onIdle: (() => void) | undefined = undefined;
  private readonly dispatcher: Dispatcher;
  private readonly watchdog: Watchdog;
  private readonly events: MailboxOwner["runtime"]["events"];

  constructor(private readonly owner: MailboxOwner) {
    ({ dispatcher: this.dispatcher, watchdog: this.watchdog, events: this.events } = owner.runtime);
  }

  /** Calls that wait or are under way. */
  get load(): number {
    return this.lock.length + (this.independent?.length ?? 0) + (this.inFlight?.size ?? 0);
  }

  /** Calls that count towards the queue limit. */
  get unanswered(): number {
    return this.load - (this.abandoned?.size ?? 0);
  }

  /**
   * Whether a call could run now: no call is running or waiting for the lock, and the event stream has no listeners.
   */
  get isVacant(): boolean {
    return this.running === 0 && this.lock.length === 0 && !this.events.active;
  }

  get heldExclusively(): boolean {
    return this.lock.heldExclusively;
  }

  /** Calls that are running and have not deferred their answer. */
  get holders(): Call[] {
    return [...(this.inFlight?.keys() ?? [])].filter((call) => call.stage === "running");
  }

  /** Calls that have given up the lock and have not been answered. */
  get deferred(): Call[] {
    return [...(this.inFlight?.keys() ?? [])].filter((call) => call.stage === "released");
  }

  /** Whether nothing waits and nothing but deferred answers is under way. */
  get isIdle(): boolean {
    return this.running === 0 && this.lock.length === 0 && !this.independentReady;
  }

  /** Milliseconds since the handler of a call that is under way first paused. */
  heldFor(call: Call): number {
    const now = this.dispatcher.clock.elapsed();
    return now - (this.inFlight?.get(call) ?? now);
  }

  get waiting(): Call[] {
    const calls: Call[] = [];
    for (let call = this.independent?.first; call !== undefined; call = call.next) calls.push(call);
    return [...calls, ...this.lock.waiting()].filter((call) => !call.settled);
  }

  /** Whether a call of this job would take the place of one that waits. */
  wouldReplace(job: Job): boolean {
    return this.latest?.has(job.name) === true;
  }

  /** Even independent calls wait while the service starts, as there is no state yet. */
  allowIndependent(allowed: boolean): void {
    this.independentMayRun = allowed;
    if (allowed && this.independent?.length) this.dispatcher.schedule(this);
  }

  accept(call: Call, job: Job): void {
    this.owner.runtime.fastPath.flush();
    call.job = job;
    call.owner = this;
    call.stage = "queued";
    call.exclusive = job.behavior === "exclusive";
    if (this.events.active) this.owner.observe("queued", call);
    if (job.cancels !== undefined) this.cancelOthers(call, job);
    if (job.queue === "latest") this.supersede(call, job);
    if (job.behavior === "independent") (this.independent ??= new LinkedList()).push(call);
    else if (job.queue === "first") this.joinAtFront(call);
    else this.lock.join(call);
    this.dispatcher.schedule(this);
  }

  /** Runs a call for the fast path, without queueing it. The mailbox must be vacant. */
  runAtOnce(call: Call): void {
    call.exclusive = jobOf(call).behavior === "exclusive";
    call.stage = "running";
    this.lock.enter(call);
    this.running++;
    this.owner.run(call);
  }

  /** Stops the dispatcher from ever scheduling this mailbox, so that a replay can choose the order of calls. */
  leaveDispatcher(): void {
    this.scheduled = true;
  }

  /** Runs the call that a replay's recording says is next. Returns false if the lock does not allow that. */
  runOutOfTurn(call: Call): boolean {
    const { lock } = this;
    const needsLock = jobOf(call).behavior !== "independent";
    if (needsLock && (call.exclusive ? lock.next !== call : lock.heldExclusively)) return false;
    this.admit(call);
    return true;
  }

  runNext(): boolean {
    const call = this.independentReady ? this.independent!.first : this.lock.next;
    if (call !== undefined) {
      const { watchdog } = this;
      if (call.settled) this.abandon(call);
      else if (watchdog.isLate(call)) watchdog.refuseLate(call);
      else this.admit(call);
    }
    if (this.onIdle !== undefined) this.checkIdle();
    return this.lock.next !== undefined || this.independentReady;
  }

  track(call: Call): void {
    this.dispatcher.noteAsyncTask();
    if (call.settled && call.stage === "released") return;
    (this.inFlight ??= new Map()).set(call, this.dispatcher.clock.elapsed());
  }

  forget(call: Call): void {
    if (!this.inFlight?.delete(call)) return;
    this.abandoned?.delete(call);
    if (this.inFlight.size === 0) this.inFlight = undefined;
  }

  /** Gives up the call's hold on the lock. */
  release(call: Call): void {
    call.stage = "released";
    this.running--;
    if (jobOf(call).behavior !== "independent") this.lock.exit(call);
    if (this.inFlight !== undefined) {
      this.dispatcher.schedule(this);
      if (call.settled) this.forget(call);
    }
    if (this.events.active) this.owner.observe("released", call);
  }

  /** Resolves once `isIdle` holds. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.onIdle = resolve;
      this.dispatcher.schedule(this);
    });
  }

  /**
   * Faults every call in flight and releases the lock. The handlers may keep running, but their results are ignored.
   */
  evictRunning(fault: Fault): void {
    for (const call of this.inFlight?.keys() ?? []) {
      if (call.stage === "running") this.release(call);
      call.abandon(fault);
    }
    this.inFlight = this.abandoned = undefined;
  }

  refuseWaiting(fault: Fault): void {
    for (const call of this.waiting) call.abandon(fault);
  }

  label(call: Call): string {
    return `${this.owner.path} ${jobOf(call).name}`;
  }

  delay(call: Call): string {
    if (call.stage !== "queued") return "its handler has not finished";
    const holder = this.holders[0];
    return holder === undefined
      ? "it never ran, as the service is busy"
      : `it never ran, as ${holder.label} holds the lock`;
  }

  abandon(call: Call): void {
    if (call.stage === "released") return this.forget(call);
    if (call.stage === "running" && this.inFlight?.has(call)) (this.abandoned ??= new Set()).add(call);
    if (call.stage !== "queued") return;
    if (jobOf(call).behavior === "independent") this.independent!.remove(call);
    else this.lock.withdraw(call);
    this.leaveQueue(call, "outside");
    this.dispatcher.schedule(this);
  }

  faulted(call: Call, fault: Fault): void {
    if (call.stage === "queued" && fault.subcode === "ResponseTimeout") {
      this.lastGiveUpAt = this.dispatcher.clock.elapsed();
    }
    // To be cancelled is an ordinary end of an action, and says nothing of the service's health.
    if (call.operation.verb === "action" && fault.subcode === "OperationCancelled") return;
    this.owner.noteFault(jobOf(call).name, fault);
  }

  blockers(call: Call): Call[] {
    if (call.stage !== "queued" || (jobOf(call).behavior === "independent" && this.independentMayRun)) return [];
    return this.holders.filter((holder) => jobOf(holder).behavior !== "independent");
  }

  /**
   * Breaks a deadlock by admitting a reader ahead of a waiting writer. The lock's holders wait for that reader, so the
   * writer could never run otherwise.
   */
  unblock(call: Call): boolean {
    if (call.stage !== "queued" || jobOf(call).behavior !== "concurrent" || this.heldExclusively) return false;
    if (this.watchdog.isLate(call)) this.watchdog.refuseLate(call);
    else this.admit(call);
    return true;
  }

  private get independentReady(): boolean {
    return this.independent !== undefined && this.independentMayRun && this.independent.length > 0;
  }

  private admit(call: Call): void {
    if (jobOf(call).behavior === "independent") this.independent!.remove(call);
    else this.lock.admit(call);
    this.leaveQueue(call, "running");
    this.running++;
    if (this.events.active) this.owner.observe("began", call);
    else this.owner.run(call);
  }

  private leaveQueue(call: Call, stage: Call["stage"]): void {
    call.stage = stage;
    if (this.latest?.get(jobOf(call).name) === call) this.latest.delete(jobOf(call).name);
  }

  /** Calls with `queue: "first"` keep their order among themselves, and a start stays ahead of them all. */
  private joinAtFront(call: Call): void {
    const ahead: Call[] = [];
    if (jobOf(call).operation !== undefined) {
      for (const other of this.lock.waiting()) {
        if (jobOf(other).queue !== "first") break;
        this.lock.withdraw(other);
        ahead.push(other);
      }
    }
    for (const waiter of [call, ...ahead.reverse()]) this.lock.joinAtFront(waiter);
  }

  /**
   * Replaces the handler's waiting call. The replaced call never ran, so it succeeds only if its operation has no
   * response body.
   */
  private supersede(call: Call, job: Job): void {
    const replaced = (this.latest ??= new Map<string, Call>()).get(job.name);
    if (replaced !== undefined) {
      this.abandon(replaced);
      if (job.operation?.response === undefined) replaced.succeed(undefined);
      else replaced.fail(new Fault("OperationCancelled", `${replaced.label} was replaced by a newer request`));
    }
    this.latest.set(job.name, call);
  }

  private cancelOthers(arrival: Call, { name, cancels }: Job): void {
    for (const call of this.waiting) {
      if (!cancels!.includes(jobOf(call).name)) continue;
      call.abandon(new Fault("OperationCancelled", `${call.label} was cancelled by ${name} before it ran`));
    }
    for (const call of this.inFlight?.keys() ?? []) {
      // An action may end by requesting the stop that would cancel it.
      if (call.operation.verb !== "action" || call.stage !== "running" || call === arrival.parent) continue;
      if (!cancels!.includes(jobOf(call).name)) continue;
      call.abandon(new Fault("OperationCancelled", `${call.label} was cancelled by ${name}`));
    }
  }

  private checkIdle(): void {
    if (!this.isIdle) return;
    this.onIdle!();
    this.onIdle = undefined;
  }
}
