import { Causality } from "./causality.js";
import { Delivery, type DeliveryOwner, type Role } from "./delivery.js";
import { LinkedList, type Entry } from "./linked-list.js";
import { indexOfLeast, type Pattern } from "./patterns.js";
import type { Outcome } from "./perform.js";
import type { Envelope, PortBuffer, Watcher } from "./port-buffer.js";
import { QueueClosedError, type DispatcherQueue, type Owned } from "./queue.js";
import { ReadWriteLock } from "./read-write-lock.js";

export interface Branch {
  /** Called at each activation, which is when a timeout starts. */
  readonly pattern: (queue: DispatcherQueue) => Pattern;
  /** Only a service's queue passes `self`. */
  readonly handler: (value: unknown, ...self: unknown[]) => unknown;
}

/** Branches that share a role. Unless they are persistent, the first branch to fire stops the others. */
export interface Group extends Role {
  readonly branches: readonly Branch[];
}

interface Listener extends Watcher {
  readonly group: Group;
  readonly pattern: Pattern;
  readonly handler: Branch["handler"];
  readonly alternatives: readonly Listener[];
}

/**
 * An activated arbiter, held as a set of groups. Branches fire in the order in which their last items arrived, even if
 * that was before the activation. Cancelling releases the items of every handler that has not started.
 */
export class Activation implements Owned, DeliveryOwner {
  readonly causality = Causality.current;
  private readonly listeners = new Set<Listener>();
  private readonly lock = new ReadWriteLock<Delivery>();
  private readonly waiting = new LinkedList<Entry<Delivery>>();
  /** "closing" lasts from the firing of a final branch to the start of its handler. */
  private phase: "open" | "closing" | "ended" = "open";

  constructor(
    readonly queue: DispatcherQueue,
    private readonly waiter?: Outcome,
  ) {
    if (!queue.closed) queue.own(this);
    else {
      this.cancel();
      if (waiter === undefined) queue.refuse("an arbiter", this.causality);
    }
  }

  get open(): boolean {
    return this.phase === "open";
  }

  add(groups: readonly Group[]): void {
    if (!this.open) return;
    const added = groups.flatMap((group) => {
      const alternatives: Listener[] = [];
      for (const branch of group.branches) alternatives.push(this.listen(branch, group, alternatives));
      return alternatives;
    });
    this.sweep(added);
  }

  stopListening(): void {
    this.removeListeners(this.listeners);
  }

  cancel(): void {
    if (this.phase === "ended") return;
    this.abort(this.waiter && new QueueClosedError(`Dispatcher queue "${this.queue.name}" is closed`));
  }

  /**
   * Does nothing once the final handler has started: that handler has consumed its items, so its result must be
   * delivered.
   */
  abort(reason: unknown): void {
    if (this.phase === "ended") return;
    this.end();
    const refilled = new Set<PortBuffer>();
    while (this.waiting.first !== undefined) {
      const delivery = this.waiting.first.member;
      this.withdraw(delivery);
      for (const envelope of delivery.envelopes) {
        envelope.buffer.release(envelope);
        refilled.add(envelope.buffer);
      }
    }
    for (const buffer of refilled) buffer.offerAgain();
    this.waiter?.reject(reason);
  }

  started(delivery: Delivery): void {
    this.waiting.remove(delivery.entry);
    if (delivery.role.final) this.end();
  }

  finished(delivery: Delivery, failed: boolean, outcome: unknown): void {
    const waiter = delivery.role.final ? this.waiter : undefined;
    if (!failed) waiter?.resolve(outcome);
    else if (waiter !== undefined) waiter.reject(outcome);
    else this.queue.report(outcome, delivery.causality);
    this.lock.exit(delivery);
    this.admit();
  }

  withdraw(delivery: Delivery): void {
    if (delivery.state === "held") this.lock.withdraw(delivery);
    else this.lock.exit(delivery);
    this.queue.remove(delivery);
    this.waiting.remove(delivery.entry);
    this.admit();
  }

  private listen({ pattern, handler }: Branch, group: Group, alternatives: readonly Listener[]): Listener {
    const listener: Listener = {
      group,
      pattern: pattern(this.queue),
      handler,
      alternatives,
      offer: (envelope) => {
        const match = this.find(listener, envelope);
        if (match !== undefined) this.fire(listener, match);
      },
      sweep: () => this.sweep([...this.listeners]),
    };
    this.listeners.add(listener);
    for (const buffer of listener.pattern.buffers) buffer.watch(listener);
    return listener;
  }

  private sweep(listeners: readonly Listener[]): void {
    const matches = listeners.map((listener) => this.find(listener, undefined));
    while (this.open) {
      const first = indexOfLeast(matches.map((match) => match && completedAt(match)));
      if (first < 0) return;
      this.fire(listeners[first]!, matches[first]!);
      for (const [index, match] of matches.entries()) {
        const listener = listeners[index]!;
        if (match !== undefined && !this.canFire(listener, match)) matches[index] = this.find(listener, match[0]);
      }
    }
  }

  private find(listener: Listener, from: Envelope | undefined): Envelope[] | undefined {
    if (!this.listeners.has(listener)) return undefined;
    return listener.pattern.find(from, (error, { causality }) => {
      if (this.waiter !== undefined && listener.group.final && this.open) this.abort(error);
      // The report is deferred because this code runs inside a caller's `post`.
      else queueMicrotask(() => this.queue.report(error, causality));
    });
  }

  /** A match goes stale when another branch fires, or when a predicate posts to or takes from a port. */
  private canFire(listener: Listener, match: readonly Envelope[]): boolean {
    return this.listeners.has(listener) && match.every(({ free }) => free);
  }

  private fire(listener: Listener, match: readonly Envelope[]): void {
    if (!this.canFire(listener, match)) return;
    const { group, pattern, handler, alternatives } = listener;
    const delivery = new Delivery(this, group, match, handler, pattern.value(match));
    if (group.final) this.phase = "closing";
    if (!group.persistent) this.removeListeners(group.final ? this.listeners : alternatives);
    this.waiting.push(delivery.entry);
    this.queue.hold(delivery);
    this.lock.join(delivery);
    this.admit();
  }

  private admit(): void {
    if (this.phase === "ended") return;
    for (let delivery = this.lock.next; delivery !== undefined; delivery = this.lock.next) {
      this.lock.admit(delivery);
      this.queue.release(delivery);
    }
  }

  private removeListeners(listeners: Iterable<Listener>): void {
    for (const listener of listeners) {
      this.listeners.delete(listener);
      for (const buffer of listener.pattern.buffers) buffer.unwatch(listener);
    }
  }

  private end(): void {
    this.phase = "ended";
    this.stopListening();
    this.queue.disown(this);
  }
}

const completedAt = (match: readonly Envelope[]): number =>
  match.reduce((latest, { arrival }) => Math.max(latest, arrival), 0);
