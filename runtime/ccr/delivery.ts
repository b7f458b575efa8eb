import type { Causality } from "./causality.js";
import { entryFor, type Entry } from "./linked-list.js";
import { perform, type Outcome } from "./perform.js";
import type { Claim, Envelope } from "./port-buffer.js";
import type { Task } from "./queue.js";
import type { LockWaiter } from "./read-write-lock.js";

/** What a branch's firing means to its arbiter. */
export interface Role {
  /** Whether the branch goes on receiving. */
  readonly persistent: boolean;
  /** Whether it ends the arbiter, and gives an awaited one its result. */
  readonly final: boolean;
  /** Whether its handler runs alone among the arbiter's. */
  readonly exclusive: boolean;
}

export interface DeliveryOwner {
  /** For a one-shot branch whose items carry none. */
  readonly causality: Causality;
  started(delivery: Delivery): void;
  finished(delivery: Delivery, failed: boolean, outcome: unknown): void;
  /** Takes a delivery that has not started out of every line. */
  withdraw(delivery: Delivery): void;
}

/** One call of a handler. Its items stay in their ports, reserved, until it starts. */
export class Delivery implements Task, Claim, LockWaiter<Delivery>, Outcome {
  state: Task["state"] = "new";
  // A delivery stands in the turnstile's line first and the queue's afterwards, so they share the links.
  prev: Delivery | undefined = undefined;
  next: Delivery | undefined = undefined;
  depthEntry: Task["depthEntry"] = undefined;
  /** Its place among its arbiter's deliveries that have not started. */
  readonly entry: Entry<Delivery> = entryFor(this);
  readonly exclusive: boolean;
  readonly discardable: boolean;
  readonly causality: Causality;

  constructor(
    private readonly owner: DeliveryOwner,
    readonly role: Role,
    readonly envelopes: readonly Envelope[],
    private readonly handler: (value: unknown) => unknown,
    readonly subject: unknown,
  ) {
    this.exclusive = role.exclusive;
    this.discardable = role.persistent;
    let causality: Causality | undefined;
    for (const envelope of envelopes) {
      envelope.mailbox.reserve(envelope, this);
      causality = causality?.and(envelope.causality) ?? envelope.causality;
    }
    causality ??= owner.causality;
    // A persistent receiver outlives whatever activated it, so strangers' errors must not go there.
    this.causality = role.persistent ? causality : causality.or(owner.causality);
  }

  run(): void {
    for (const envelope of this.envelopes) envelope.mailbox.remove(envelope);
    this.owner.started(this);
    const { handler, subject } = this;
    perform(() => handler(subject), this.causality, this);
  }

  resolve(result: unknown): void {
    this.owner.finished(this, false, result);
  }

  reject(error: unknown): void {
    this.owner.finished(this, true, error);
  }

  discard(): void {
    for (const envelope of this.envelopes) envelope.mailbox.discard(envelope);
    this.owner.withdraw(this);
  }
}
