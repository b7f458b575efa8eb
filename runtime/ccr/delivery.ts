import type { Causality } from "./causality.js";
import { entryFor, type Entry } from "./linked-list.js";
import { perform, type Outcome } from "./perform.js";
import type { Claim, Envelope } from "./port-buffer.js";
import type { DispatcherQueue, Task } from "./queue.js";
import type { LockWaiter } from "./read-write-lock.js";

/** What a branch's firing means to its arbiter. */
export interface Role {
  /** Whether the branch goes on receiving. */
  readonly persistent: boolean;
  /** Whether the branch ends the arbiter and supplies the result of an awaited arbiter. */
  readonly final: boolean;
  /** Whether the branch's handler excludes all other handlers of the arbiter. */
  readonly exclusive: boolean;
}

export interface DeliveryOwner {
  readonly queue: DispatcherQueue;
  /** The fallback causality for a one-shot branch whose items carry no causality. */
  readonly causality: Causality;
  started(delivery: Delivery): void;
  finished(delivery: Delivery, failed: boolean, outcome: unknown): void;
  /** Removes a delivery that has not started from the lock's queue and the dispatcher queue. */
  withdraw(delivery: Delivery): void;
}

/** One call of a handler. Its items stay in their ports, reserved, until it starts. */
export class Delivery implements Task, Claim, LockWaiter<Delivery>, Outcome {
  state: Task["state"] = "new";
  // A delivery waits for the lock first and in the dispatcher queue afterwards, so both lists can share these pointers.
  prev: Delivery | undefined = undefined;
  next: Delivery | undefined = undefined;
  depthEntry: Task["depthEntry"] = undefined;
  /** The delivery's node in its arbiter's list of deliveries that have not started. */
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
      envelope.buffer.reserve(envelope, this);
      causality = causality?.and(envelope.causality) ?? envelope.causality;
    }
    causality ??= owner.causality;
    // A persistent receiver outlives the task that activated it, so errors from unrelated items must not go to that
    // task's causality.
    this.causality = role.persistent ? causality : causality.or(owner.causality);
  }

  run(): void {
    for (const envelope of this.envelopes) envelope.buffer.remove(envelope);
    this.owner.started(this);
    const { handler, subject } = this;
    const { queue } = this.owner;
    perform(() => queue.invoke(handler, subject), this.causality, this, queue.dispatcher);
  }

  resolve(result: unknown): void {
    this.owner.finished(this, false, result);
  }

  reject(error: unknown): void {
    this.owner.finished(this, true, error);
  }

  discard(): void {
    for (const envelope of this.envelopes) envelope.buffer.discard(envelope);
    this.owner.withdraw(this);
  }
}
