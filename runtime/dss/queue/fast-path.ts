/**
 * A short cut for the commonest request: a plain awaited one, to an idle local service whose handler answers at once.
 * It needs no deadline and no place in a queue, so it runs in the very microtask that settles its promise.
 *
 * Nothing but the speed may tell it from the ordinary way. So whatever else reaches a service first `flush`es the
 * lane, which puts the requests that wait here into their mailboxes, in the order in which they came.
 */
import type { Dispatcher } from "../../ccr/dispatcher.js";
import { Fifo } from "../../ccr/fifo.js";
import { Call } from "../call/call.js";
import type { Watchdog } from "../call/watchdog.js";
import type { Fault } from "../contract/fault.js";
import type { Job } from "../service/definition.js";
import { jobOf, type Mailbox } from "./mailbox.js";

const resolved = Promise.resolve();

type Settle = (outcome: never) => void;

/** The answer to a request that has left the lane. Adopting a real promise would put it a tick behind later answers. */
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
  /** Requests that were flushed before their microtask came. They are older than all that wait. */
  private readonly flushed = new Fifo<DeferredResponse>();
  private response: unknown = undefined;
  private fault: Fault | undefined = undefined;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly watchdog: Watchdog,
  ) {}

  /** Whether it can take a request for a service whose queue has this much room. */
  admits(room: number): boolean {
    return this.dispatcher.isIdle && this.waiting.length < room;
  }

  /** `body` is valid and the callee's to keep. */
  take(mailbox: Mailbox, job: Job, body: unknown, parent: Call | undefined): Promise<unknown> {
    const call = new Call(job.operation!, this.keepResponse, this.keepFault);
    call.body = body;
    call.parent = parent;
    call.owner = mailbox;
    call.job = job;
    this.waiting.push(call);
    return resolved.then(this.runNext);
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
    if (!mailbox.isVacant || !this.dispatcher.lendTurn()) {
      this.queueAll();
      return this.flushed.shift();
    }
    this.waiting.shift();
    mailbox.runAtOnce(call);
    if (!call.settled) {
      jobOf(call).answersAtOnce = false;
      return this.answerLater(call);
    }
    const { response, fault } = this;
    this.response = this.fault = undefined;
    if (fault !== undefined) throw fault;
    return response;
  };

  private answerLater(call: Call): DeferredResponse {
    this.watchdog.watch(call);
    return new DeferredResponse(call, this.dispatcher);
  }

  private readonly keepResponse = (response: unknown): void => void (this.response = response);
  private readonly keepFault = (fault: Fault): void => void (this.fault = fault);
}
