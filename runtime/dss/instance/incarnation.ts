import type { Cancellable } from "../../ccr/clock.js";
import { sharedAbortController } from "../call/abort.js";
import type { Call } from "../call/call.js";
import type { Sender } from "../call/client.js";
import type { Reader, SubscriptionInfo } from "../call/notifications.js";
import type { Scope } from "../call/scope.js";
import type { Feed, Target } from "../call/target.js";
import type { Watchdog } from "../call/watchdog.js";
import type { Fault } from "../contract/fault.js";
import type { Mailbox } from "../queue/mailbox.js";
import type { Instance } from "./instance.js";
import { expectUnhandled } from "./lifecycle/cancellation.js";
import { isInStopHook } from "./lifecycle/stop-context.js";
import { openOwned } from "./owned-subscription.js";
import { TaskSelf } from "./task-self.js";

/**
 * A loop that retries whatever fails would never yield if each attempt were refused at once. So after this many
 * refusals an ended incarnation's requests, sleeps and subscriptions stay pending, and the loop is garbage collected.
 */
const MAX_REFUSALS = 100;

/**
 * One run of a service, from a start to the next restart or its drop. An incarnation owns the state, the locals, the
 * background tasks, the requests and the subscriptions. It is live, then unwinding (`interrupt`), then sealed (`seal`).
 */
export class Incarnation implements Sender, Scope {
  state: unknown = undefined;
  locals: unknown = undefined;
  ended: Fault | undefined = undefined;
  /** Once sealed, an incarnation cannot send, notify or save. */
  isSealed = false;
  /** Whether the `start` hook has finished. The `stop` hook runs only if so. */
  hasStarted = false;
  /** The child services that this incarnation created. */
  children: Set<Instance> | undefined = undefined;
  outstanding: Set<Call> | undefined = undefined;
  /** The number of asynchronous handlers and spawned tasks under way. While unwinding, requests count too. */
  tasks = 0;
  private resources: Set<Cancellable> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  // These matter only once an incarnation ends or fails. They are not set before, so a live one has no room for them.
  /** Whether an exclusive task was cut off or failed, so that the state may be half changed. */
  isTorn?: boolean;
  /** Called when `tasks` falls to 0. */
  onIdle?: (() => void) | undefined;
  /** Takes the requests that the incarnation makes of its own service while it unwinds. */
  privateMailbox?: Mailbox | undefined;
  /** The incarnation that the `stop` hook runs in. */
  stopRun?: Incarnation | undefined;
  /** Whether this is another's `stopRun`. */
  isStopRun?: boolean;
  private refusals?: number;

  constructor(readonly instance: Instance) {}

  get scope(): Scope {
    return this;
  }

  get path(): string {
    return this.instance.path;
  }

  get watchdog(): Watchdog {
    return this.instance.runtime.watchdog;
  }

  /** The mailbox whose lock guards this incarnation's state. */
  get mailbox(): Mailbox {
    return this.privateMailbox ?? this.instance.mailbox;
  }

  get fenced(): Fault | undefined {
    return this.instance.fence?.();
  }

  get isStarting(): boolean {
    return !this.hasStarted && !this.isStopRun && this.ended === undefined;
  }

  get isUnwinding(): boolean {
    return this.ended !== undefined && !this.isSealed;
  }

  /** The incarnation that the running code acts for. The `stop` hook may use what `start` has captured. */
  get acting(): Incarnation {
    return this.stopRun !== undefined && isInStopHook(this.stopRun) ? this.stopRun : this;
  }

  get signal(): AbortSignal {
    this.controller ??= sharedAbortController();
    if (this.ended !== undefined) this.controller.abort(this.ended);
    return this.controller.signal;
  }

  /** Returns the public state: the result of the `snapshot` hook, if there is one. Not a copy. */
  currentState(key?: string): unknown {
    const { snapshot } = this.instance.definition.options;
    return snapshot === undefined ? this.state : snapshot(new TaskSelf(this, undefined), key);
  }

  tapped(target: Target, task: Call | undefined): Pick<Target, "send"> {
    const { instance } = this;
    return instance.events.active ? instance.events.tap(instance, target, task) : target;
  }

  follow<T>(info: SubscriptionInfo, reader: Reader<T>, open: (reader: Reader<T>) => Feed): Feed {
    return openOwned(this.acting, info, reader, open);
  }

  reportLost(request: string, fault: Fault): void {
    const { instance } = this;
    const level = instance.isStopping && fault.subcode === "DestinationUnreachable" ? "verbose" : "error";
    instance.log[level](`The one-way request ${request} failed with ${fault.subcode}: ${fault.reason}`);
  }

  admitLate(call: Call): Sender | undefined {
    const { acting } = this;
    if (acting.ended === undefined || !this.instance.runtime.isScoped) return acting;
    if (this.isUnwinding) {
      if (!call.isOneWay) this.waitFor(call);
      return this;
    }
    if (this.refusals === undefined) {
      this.instance.log.warning(`Refused ${call.operation.name} from a task that has outlived its service's stop`);
    }
    // The refusal is delayed by a microtask, so that the caller's promise exists and can be marked as handled.
    if (this.mayRefuse() && !call.isOneWay) queueMicrotask(() => this.cancel(call));
    return undefined;
  }

  /** Counts a refusal. False if the caller is to be left waiting. */
  mayRefuse(): boolean {
    return (this.refusals = (this.refusals ?? 0) + 1) <= MAX_REFUSALS;
  }

  /** Counts a request as a task until its sender has heard the outcome. */
  waitFor(call: Call): void {
    const { onResponse, onFault } = call;
    this.tasks++;
    call.onResponse = (response) => (onResponse(response), this.endTask());
    call.onFault = (fault) => (onFault(fault), this.endTask());
  }

  endTask(): void {
    if (--this.tasks === 0) this.onIdle?.();
  }

  /**
   * Cancels `resource` when the incarnation ends. Cancel the returned handle to end the resource sooner, or when it is
   * done.
   */
  own(resource: Cancellable): Cancellable {
    if (this.ended !== undefined) resource.cancel();
    else (this.resources ??= new Set()).add(resource);
    return { cancel: () => void (this.resources?.delete(resource) && resource.cancel()) };
  }

  /** Fires the signal, and ends all timers, subscriptions and outstanding requests. Tasks may still send. */
  interrupt(reason: Fault): void {
    // The requests are listed first, because a listener of the signal may send more, and those must go through.
    if (this.ended === undefined) this.end(reason, this.requests());
  }

  /** Cancels what was requested while unwinding, and refuses whatever follows. */
  seal(): void {
    this.isSealed = true;
    for (const call of this.requests()) this.cancel(call);
    this.privateMailbox?.refuseWaiting(this.ended!);
    this.privateMailbox?.evictRunning(this.ended!);
  }

  /** Interrupts and seals at once, but lets outstanding requests go on until their own deadlines. */
  close(reason: Fault): void {
    this.isSealed = true;
    if (this.ended === undefined) this.end(reason, []);
  }

  private end(reason: Fault, requests: readonly Call[]): void {
    const { resources } = this;
    this.ended = expectUnhandled(reason);
    this.resources = undefined;
    for (const call of requests) this.cancel(call);
    this.controller?.abort(reason);
    for (const resource of resources ?? []) {
      try {
        resource.cancel();
      } catch (error) {
        this.instance.log.error("Something that the service observed failed to end", error);
      }
    }
  }

  private requests(): Call[] {
    this.instance.runtime.fastPath.flush();
    return this.watchdog.outstandingOf(this);
  }

  private cancel(call: Call): void {
    // Code that does not await a request could not expect it to fail.
    call.promise?.catch(() => {});
    call.abandon(this.ended!);
  }
}
