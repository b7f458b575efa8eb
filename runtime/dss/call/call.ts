import type { LockWaiter } from "../../ccr/read-write-lock.js";
import type { Due } from "../../ccr/timer-heap.js";
import type { RequestHeaders } from "../contract/client-types.js";
import type { Fault } from "../contract/fault.js";
import { Operation } from "../contract/operation.js";
import { NoBody } from "../contract/standard.js";
import { sharedAbortController } from "./abort.js";
import type { TraceContext } from "./trace-context.js";

/** Whoever has a call now: a service's mailbox, a link to another node, a wait for a start. */
export interface CallOwner {
  /** Names the call in messages, such as "/lamp blink". */
  label(call: Call): string;
  /** Why there is no answer yet, as a clause for a timeout's reason. */
  delay(call: Call): string;
  /** The caller has given up: forget the call. */
  abandon(call: Call): void;
  /** The call has failed, for whatever reason. */
  faulted?(call: Call, fault: Fault): void;
  /** What the call waits for, besides the calls that it made itself. */
  blockers?(call: Call): Iterable<Call>;
  /** The call is part of a deadlock. Lets it go on if that breaks no promise, and says whether it did. */
  unblock?(call: Call): boolean;
}

export const NO_HEADERS: RequestHeaders = Object.freeze({});

/**
 * One request from sending to answer, or one task of a service's own. It settles exactly once; later attempts do
 * nothing. Queues and deadlines keep their books in it, so that a request needs no other allocation.
 */
export class Call implements Due, LockWaiter<Call> {
  body: unknown = undefined;
  headers = NO_HEADERS;
  /** The task that waits for this call. */
  parent: Call | undefined = undefined;
  /** The unanswered calls that this one waits for. Filled in only for calls that outlive a turn of the event loop. */
  awaits: Set<Call> | undefined = undefined;
  owner: CallOwner | undefined = undefined;
  /** Its span, while the node is traced. */
  trace: TraceContext | undefined = undefined;
  settled = false;
  /** Runs once, just before the caller hears the outcome. */
  onSettled: ((call: Call) => void) | undefined = undefined;

  dueAt = 0;
  order = 0;
  heapIndex = -1;
  /** The call that was watched before it in this turn of the event loop. */
  older: Call | undefined = undefined;

  exclusive = false;
  prev: Call | undefined = undefined;
  next: Call | undefined = undefined;
  /** Where it stands in a mailbox. "released" has given up the lock but may not have been answered. */
  stage: "outside" | "queued" | "running" | "released" = "outside";
  /** What the mailbox's service will run for it. */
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

  /** Whether it was ended from outside, and not by its handler. */
  get isAbandoned(): boolean {
    return this.abandonedBy !== undefined;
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

  /** Fails it from the caller's side: it leaves whatever queue it is in, and a running handler's signal fires. */
  abandon(fault: Fault): void {
    if (this.settled) return;
    this.abandonedBy ??= fault;
    this.fail(fault);
    this.owner?.abandon(this);
    this.abort(fault);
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

/** The task that something came from, on this node or another. */
export type Cause = Pick<Call, "trace">;

const TASK = new Operation("task", "submit", NoBody);

/** A call that is no request: a timer's task, a start, a wait for a partner. */
export const ownTask = (done: (fault?: Fault) => void): Call => new Call(TASK, () => done(), done);
