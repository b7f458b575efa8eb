/**
 * The fast path for the commonest request: a plain awaited request to an idle local service with a synchronous handler.
 * Such a request needs no deadline and no queue entry, so it runs in the microtask that settles its promise. Only the
 * speed may differ from the normal path. So anything else that reaches a service first calls `flush`, which moves the
 * requests waiting here into their mailboxes in arrival order.
 */
import type { Dispatcher } from "../../ccr/dispatcher.js";
import { Fifo } from "../../ccr/fifo.js";
import { Call, type CallScope } from "../call/call.js";
import type { Watchdog } from "../call/watchdog.js";
import type { Fault } from "../contract/fault.js";
import type { Job } from "../service/definition.js";
import { jobOf, type Mailbox } from "./mailbox.js";

const resolved = Promise.resolve();

/** Puts the response in the place of the request's body. A store into a long-lived object would cost a write barrier. */
function keepResponse(this: Call, response: unknown): void {
  this.body = response;
}

type Settle = (outcome: never) => void;

/**
 * A thenable for the response to a request that has left the fast path. Adopting a real promise would take an extra
 * microtask, and let later responses overtake this one.
 */
class DeferredResponse {
  private deliver: ((resolve: Settle, reject: Settle) => void) | undefined = undefined;
  private settlers: [resolve: Settle, reject: Settle] | undefined = undefined;

  /** The dispatcher is postponed until the caller's promise has adopted this, so that answers keep their order. */
  constructor(
    call: Call,
    private readonly dispatcher: Dispatcher,
  ) {
    dispatcher.postponed++;
    call.onResponse = (response) => this.settle((resolve) => resolve(response as never));
    call.onFault = (fault) => this.settle((_, reject) => reject(fault as never));
  }

  then(resolve: Settle, reject: Settle): void {
    this.dispatcher.postponed--;
    this.settlers = [resolve, reject];
    this.deliver?.(resolve, reject);
  }

  private settle(deliver: (resolve: Settle, reject: Settle) => void): void {
    if (this.settlers === undefined) this.deliver = deliver;
    else deliver(...this.settlers);
  }
}

export class FastPath {
  private readonly waiting = new Fifo<Call>();
  /**
   * Responses to requests that were flushed before their microtask ran. These requests are older than all in `waiting`.
   */
  private readonly flushed = new Fifo<DeferredResponse>();
  private fault: Fault | undefined = undefined;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly watchdog: Watchdog,
  ) {}

  /** Whether the fast path can take a request for a service whose queue has `room` free places. */
  admits(room: number): boolean {
    return this.dispatcher.isIdle && this.waiting.length < room;
  }

  /** `body` must be a validated private copy. */
  take(mailbox: Mailbox, job: Job, body: unknown, parent?: Call, scope?: CallScope): Promise<unknown> {
    const call = new Call(job.operation!, keepResponse, this.keepFault);
    call.body = body;
    call.parent = parent;
    call.scope = scope;
    call.owner = mailbox;
    call.job = job;
    this.waiting.push(call);
    return (call.promise = resolved.then(this.runNext));
  }

  flush(): void {
    if (this.waiting.length > 0) this.queueAll();
  }

  private queueAll(): void {
    const calls = this.waiting.toArray();
    this.waiting.clear();
    for (const call of calls) {
      this.flushed.push(this.answerLater(call));
      (call.owner as Mailbox).accept(call, jobOf(call));
    }
  }

  private readonly runNext = (): unknown => {
    if (this.flushed.length > 0) return this.flushed.shift();
    const call = this.waiting.peek()!;
    const mailbox = call.owner as Mailbox;
    if (!mailbox.isVacant || !this.dispatcher.chargeTask()) {
      this.queueAll();
      return this.flushed.shift();
    }
    this.waiting.shift();
    mailbox.runAtOnce(call);
    if (!call.settled) {
      jobOf(call).answersAtOnce = false;
      return this.answerLater(call);
    }
    const { fault } = this;
    if (fault === undefined) return call.body;
    this.fault = undefined;
    throw fault;
  };

  private answerLater(call: Call): DeferredResponse {
    this.watchdog.watch(call);
    return new DeferredResponse(call, this.dispatcher);
  }

  private readonly keepFault = (fault: Fault): void => void (this.fault = fault);
}
