import type { Cancellable, Clock } from "../../ccr/clock.js";
import type { Dispatcher } from "../../ccr/dispatcher.js";
import { TimerHeap } from "../../ccr/timer-heap.js";
import { Fault } from "../contract/fault.js";
import type { Call, CallScope } from "./call.js";
import { resolveDeadlocks } from "./deadlock.js";

export const DEFAULT_TIMEOUT = 30_000;

/** Returns the text of the `HoldFor` header. HTTP does not preserve letter case, so any case counts. */
export function holdOf({ headers }: { readonly headers?: Readonly<Record<string, string>> }): string | undefined {
  for (const name in headers) {
    if (name.length === 7 && name.toLowerCase() === "holdfor") return headers[name];
  }
  return undefined;
}

const isUnsettled = (call: Call): boolean => !call.settled;

/** Unlinks and returns the next older call, so that a retained call does not keep the rest of the list in memory. */
function unlinkOlder(call: Call): Call | undefined {
  const { older } = call;
  call.older = undefined;
  return older;
}

/**
 * Ensures that no call waits for ever, by failing calls that pass their deadline or deadlock. Most calls are answered
 * before the event loop turns. So a call is only listed at first, and gets a default deadline and a deadlock check if
 * it outlives the turn. One timer serves all deadlines.
 */
export class Watchdog {
  private readonly clock: Clock;
  /** The head of a linked list of this turn's calls. Settled calls are skipped, which costs less than removing them. */
  private youngest: Call | undefined = undefined;
  /** The calls of this turn that `outstandingOf` has taken from that list. */
  private indexed: { calls: Call[]; byScope: Map<CallScope, Call[]> } | undefined = undefined;
  private readonly deadlines = new TimerHeap<Call>();
  private timer: Cancellable | undefined = undefined;
  private timerDueAt = Infinity;
  private reviewPlanned = false;
  private watched = 0;

  constructor(
    private readonly dispatcher: Dispatcher,
    readonly defaultTimeout = DEFAULT_TIMEOUT,
  ) {
    this.clock = dispatcher.clock;
  }

  /** How many calls are unanswered. */
  get pending(): number {
    let count = this.deadlines.size + (this.indexed?.calls.filter(isUnsettled).length ?? 0);
    for (let call = this.youngest; call !== undefined; call = call.older) if (!call.settled) count++;
    return count;
  }

  /** Starts tracking a call. An explicit `timeout` counts from now, to the millisecond. */
  watch(call: Call, timeout?: number): void {
    let older = this.youngest;
    while (older !== undefined && older.settled) older = unlinkOlder(older);
    call.older = older;
    this.youngest = call;
    if (timeout !== undefined) call.dueAt = this.dueAfter(timeout);
    this.planReview();
  }

  /**
   * Forbids the call to start once its `HoldFor` header has run out. `age` is how long ago the call was sent. Fails the
   * call if the header is no number above 0.
   */
  applyHold(call: Call, age = 0): void {
    const text = holdOf(call);
    if (text === undefined) return;
    const hold = text.trim() === "" ? NaN : Number(text);
    if (!Number.isFinite(hold)) {
      call.fail(new Fault("MessageNotSupported", `The header HoldFor is a number of milliseconds, not "${text}"`));
    } else if (hold > 0) call.startBy = this.dueAfter(hold - age);
    else call.fail(new Fault("ResponseTimeout", `${call.label} never ran, as its HoldFor of ${hold} ms had run out`));
  }

  /** Forbids the call to start after `ms` from now, unless an earlier limit holds. */
  limitStart(call: Call, ms: number): void {
    call.startBy = Math.min(call.startBy || Infinity, this.dueAfter(ms));
  }

  /** Milliseconds until the call's `startBy`, if it has one. */
  startWithin(call: Call): number | undefined {
    return call.startBy === 0 ? undefined : call.startBy - this.clock.elapsed();
  }

  /** The unanswered calls that a scope waits for. */
  outstandingOf(scope: CallScope): Call[] {
    // Each call is indexed once, since thousands of services may end in one turn.
    for (const call of this.takeListed()) {
      const { calls, byScope } = (this.indexed ??= { calls: [] as Call[], byScope: new Map<CallScope, Call[]>() });
      calls.push(call);
      if (call.scope === undefined || call.isOneWay) continue;
      if (byScope.get(call.scope)?.push(call) === undefined) byScope.set(call.scope, [call]);
    }
    return [...(scope.outstanding ?? []), ...(this.indexed?.byScope.get(scope) ?? []).filter(isUnsettled)];
  }

  /** Empties the list, and gives its unanswered calls, oldest first. */
  private takeListed(): Call[] {
    const calls: Call[] = [];
    for (let call = this.youngest; call !== undefined; call = unlinkOlder(call)) if (!call.settled) calls.push(call);
    this.youngest = undefined;
    return calls.reverse();
  }

  /** Milliseconds until the call's deadline. */
  remaining(call: Call): number {
    return call.dueAt === 0 ? this.defaultTimeout : call.dueAt - this.clock.elapsed();
  }

  /**
   * Whether it is too late to start the call. A busy handler can delay the timer, so the mailbox checks this before it
   * runs a call.
   */
  isLate(call: Call): boolean {
    if (call.heartbeat?.hasStalled) return true;
    if (call.dueAt === 0 && call.startBy === 0) return false;
    return Math.min(call.dueAt || Infinity, call.startBy || Infinity) <= this.clock.elapsed();
  }

  /** Faults a call that `isLate`. */
  refuseLate(call: Call): void {
    if (call.dueAt !== 0 && call.dueAt <= this.clock.elapsed()) return this.expire(call);
    if (call.heartbeat?.hasStalled) {
      const reason = `${call.label} never ran, as its node stood still for longer than a caller waits for a silent link`;
      return call.abandon(new Fault("OperationCancelled", reason));
    }
    call.abandon(new Fault("ResponseTimeout", `${call.label} never ran, as its HoldFor ran out before it could start`));
  }

  private expire(call: Call): void {
    const delay = call.owner === undefined ? "" : `: ${call.owner.delay(call)}`;
    call.abandon(new Fault("ResponseTimeout", `${call.label} was not answered in time${delay}`));
  }

  // The result is never 0, which marks a deadline that is not set yet.
  private dueAfter(timeout: number): number {
    return Math.ceil(this.clock.elapsed() + timeout) || -1;
  }

  private readonly forget = (call: Call): void => {
    this.deadlines.remove(call);
    call.scope?.outstanding?.delete(call);
    // A timer with nothing to time would keep the process alive.
    if (this.deadlines.size === 0) this.planReview();
  };

  private planReview(): void {
    if (this.reviewPlanned) return;
    this.reviewPlanned = true;
    this.dispatcher.afterTurn(this.review);
  }

  private readonly review = (): void => {
    this.reviewPlanned = false;
    const survivors = [...(this.indexed?.calls.filter(isUnsettled) ?? []), ...this.takeListed()];
    this.indexed = undefined;
    const defaultDueAt = this.dueAfter(this.defaultTimeout);
    for (const call of survivors) {
      const { onSettled } = call;
      call.onSettled = onSettled === undefined ? this.forget : () => (this.forget(call), onSettled(call));
      call.order = ++this.watched;
      call.dueAt ||= defaultDueAt;
      this.deadlines.add(call);
      if (call.scope !== undefined && !call.isOneWay) (call.scope.outstanding ??= new Set()).add(call);
      if (call.parent !== undefined) (call.parent.awaits ??= new Set()).add(call);
    }
    if (survivors.length > 0) resolveDeadlocks(survivors);
    this.setTimer();
  };

  private setTimer(): void {
    const dueAt = this.deadlines.peek()?.dueAt ?? Infinity;
    if (dueAt >= this.timerDueAt && dueAt < Infinity) return;
    this.timer?.cancel();
    this.timerDueAt = dueAt;
    this.timer = dueAt < Infinity ? this.clock.setTimer(dueAt - this.clock.elapsed(), this.onTimer) : undefined;
  }

  private readonly onTimer = (): void => {
    const now = Math.max(this.timerDueAt, this.clock.elapsed());
    this.timerDueAt = Infinity;
    for (let call; (call = this.deadlines.peek()) !== undefined && call.dueAt <= now;) this.expire(call);
    this.setTimer();
  };
}
