import type { LockWaiter } from "../../ccr/read-write-lock.js";
import type { Due } from "../../ccr/timer-heap.js";
import type { RequestHeaders } from "../contract/client-types.js";
import type { Fault } from "../contract/fault.js";
import { Operation } from "../contract/operation.js";
import { NoBody } from "../contract/standard.js";
import { sharedAbortController } from "./abort.js";
import type { TraceContext } from "./trace-context.js";

/** The component that currently holds a call: a service's mailbox, a link to another node, or a wait for a start. */
export interface CallOwner {
  /** Names the call in messages, such as "/lamp blink". */
  label(call: Call): string;
  /** Why there is no answer yet, as a clause for a timeout's reason. */
  delay(call: Call): string;
  /** Drops the call, because its caller has given up. */
  abandon(call: Call): void;
  /** Called when the call fails, for any reason. */
  faulted?(call: Call, fault: Fault): void;
  /** What the call waits for, besides the calls that it made itself. */
  blockers?(call: Call): Iterable<Call>;
  /**
   * Tries to break a deadlock by letting this call proceed, such as ahead of a waiting writer. Returns true if the call
   * could proceed without violating a guarantee.
   */
  unblock?(call: Call): boolean;
}

/** What a call needs of the lifetime that it belongs to. */
export interface CallScope {
  /** The scope's unanswered calls. The watchdog adds only calls that outlive a turn of the event loop. */
  outstanding: Set<Call> | undefined;
  /** Whether the scope is that of a `stop` hook. */
  readonly isStopRun?: boolean;
}

const ignore = (): void => {};

export const NO_HEADERS: RequestHeaders = Object.freeze({});

/**
 * One request from sending to response, or one internal task of a service. A call settles exactly once; later attempts
 * do nothing. Queues and the timer heap store their bookkeeping in the call, so a request needs no other allocation.
 */
export class Call implements Due, LockWaiter<Call> {
  body: unknown = undefined;
  headers = NO_HEADERS;
  /** The task that waits for this call. */
  parent: Call | undefined = undefined;
  /** The unanswered calls that this one waits for. Filled in only for calls that outlive a turn of the event loop. */
  awaits: Set<Call> | undefined = undefined;
  owner: CallOwner | undefined = undefined;
  /** The incarnation that sent the call, if a service of this node did. */
  scope: CallScope | undefined = undefined;
  /** Whether nobody waits for the answer. Such a call is still delivered after its sender has ended. */
  isOneWay = false;
  /** The promise that a client returned for the call. */
  promise: Promise<unknown> | undefined = undefined;
  /** The call's trace span, while the node is traced. */
  trace: TraceContext | undefined = undefined;
  settled = false;
  /** Runs once, just before the caller hears the outcome. */
  onSettled: ((call: Call) => void) | undefined = undefined;

  dueAt = 0;
  /** The time on the steady clock after which the call must not start, or 0 if only `dueAt` limits that. */
  startBy = 0;
  /** Set if the caller waits across a link, which it gives up when this process stands still. */
  heartbeat: { readonly hasStalled: boolean } | undefined = undefined;
  order = 0;
  heapIndex = -1;
  /** The next call in the watchdog's list of calls made in this turn of the event loop. */
  older: Call | undefined = undefined;

  exclusive = false;
  prev: Call | undefined = undefined;
  next: Call | undefined = undefined;
  /** The call's stage in a mailbox. A "released" call has given up the lock but may not have been answered. */
  stage: "outside" | "queued" | "running" | "released" = "outside";
  /** The `Job` that the mailbox's service will run for this call. */
  job: unknown = undefined;

  private abandonedBy: Fault | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(
    readonly operation: Operation,
    public onResponse: (response: unknown) => void,
    public onFault: (fault: Fault) => void,
  ) {}

  /** Fires when the answer is no longer wanted. */
  get signal(): AbortSignal {
    this.controller ??= sharedAbortController();
    if (this.abandonedBy !== undefined) this.controller.abort(this.abandonedBy);
    return this.controller.signal;
  }

  /** Whether the call was ended from outside, and not by its handler. */
  get isAbandoned(): boolean {
    return this.abandonedBy !== undefined;
  }

  /** Whether the call is still to run after its sender's node has gone, as a `stop` hook's last word is. */
  get outlivesSender(): boolean {
    return this.isOneWay || this.scope?.isStopRun === true;
  }

  get label(): string {
    return this.owner?.label(this) ?? this.operation.name;
  }

  succeed(response: unknown): void {
    if (this.settle()) this.onResponse(response);
  }

  fail(fault: Fault): void {
    if (!this.settle()) return;
    this.owner?.faulted?.(this, fault);
    this.onFault(fault);
  }

  /** Fails the call from the caller's side: the call leaves its queue, and a running handler's signal fires. */
  abandon(fault: Fault): void {
    if (this.settled) return;
    this.abandonedBy ??= fault;
    this.fail(fault);
    this.owner?.abandon(this);
    this.abort(fault);
    // A promise that never settles keeps its handler's call for good, so the call lets go of all that may be large.
    this.body = this.promise = undefined;
    this.onResponse = this.onFault = ignore;
    this.onSettled = undefined;
  }

  /** Resolves when the call settles. */
  settling(): Promise<void> {
    return new Promise((resolve) => {
      if (this.settled) return resolve();
      const { onSettled } = this;
      this.onSettled = () => (onSettled?.(this), resolve());
    });
  }

  /** Fires the signal, leaving the answer to the handler. */
  abort(fault: Fault): void {
    this.abandonedBy ??= fault;
    this.controller?.abort(fault);
  }

  private settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    this.onSettled?.(this);
    if (this.parent !== undefined) {
      this.parent.awaits?.delete(this);
      this.parent = undefined;
    }
    return true;
  }
}

/** The task that caused a notification or another task, on this node or another. */
export type Cause = Pick<Call, "trace">;

const TASK = new Operation("task", "submit", NoBody);

/** Creates a call for an internal task, such as a timer's task, a start or a wait for a partner. */
export const ownTask = (done: (fault?: Fault) => void): Call => new Call(TASK, () => done(), done);
