import { Causality } from "./causality.js";
import { LinkedList, type ListNode } from "./linked-list.js";

/** A waiting task's reservation of the items that it will be given. */
export interface Claim {
  readonly discardable: boolean;
  discard(): void;
}

export interface Envelope extends ListNode<Envelope> {
  readonly item: unknown;
  readonly causality: Causality;
  /** A sequence number that orders the items of all ports. */
  readonly arrival: number;
  readonly buffer: PortBuffer;
  /** True while the item is in the buffer and no task has reserved it. */
  free: boolean;
  claim: Claim | undefined;
}

export interface Watcher {
  /** Called with each new item, which the watcher may claim. */
  offer(envelope: Envelope): void;
  /** Rescans all free items, after reserved items have been released. */
  sweep(): void;
}

let arrivals = 0;

/**
 * A port's item storage. A claimed item keeps its place until its handler starts, so releasing it restores the order
 * and a limit bounds the whole backlog. Watchers are offered items in the order in which they were added.
 */
export class PortBuffer {
  readonly watchers = new Set<Watcher>();
  firstFree: Envelope | undefined = undefined;
  freeCount = 0;
  discardCount = 0;
  /** Called before the first watcher is added and after the last is removed. */
  onWatched: ((watched: boolean) => void) | undefined = undefined;
  private readonly envelopes = new LinkedList<Envelope>();

  constructor(readonly limit: number) {}

  /** The items that count against the limit: the free ones and the reserved ones. */
  get length(): number {
    return this.envelopes.length;
  }

  get full(): boolean {
    return this.envelopes.length >= this.limit;
  }

  add(item: unknown): void {
    const envelope: Envelope = {
      item,
      causality: Causality.current,
      arrival: ++arrivals,
      buffer: this,
      free: true,
      claim: undefined,
      prev: undefined,
      next: undefined,
    };
    this.envelopes.push(envelope);
    this.freeCount++;
    this.firstFree ??= envelope;
    for (const watcher of this.watchers) {
      watcher.offer(envelope);
      if (!envelope.free) return;
    }
  }

  watch(watcher: Watcher): void {
    if (this.watchers.size === 0) this.onWatched?.(true);
    this.watchers.add(watcher);
  }

  unwatch(watcher: Watcher): void {
    if (this.watchers.delete(watcher) && this.watchers.size === 0) this.onWatched?.(false);
  }

  reserve(envelope: Envelope, claim: Claim | undefined): void {
    envelope.free = false;
    envelope.claim = claim;
    if (--this.freeCount === 0) this.firstFree = undefined;
    else if (envelope === this.firstFree) this.firstFree = freeFrom(envelope);
  }

  /** Undoes `reserve`. The caller calls `offerAgain` once it has released all that it held. */
  release(envelope: Envelope): void {
    envelope.free = true;
    envelope.claim = undefined;
    this.freeCount++;
    if (this.firstFree === undefined || envelope.arrival < this.firstFree.arrival) this.firstFree = envelope;
  }

  offerAgain(): void {
    for (const watcher of this.watchers) {
      if (this.freeCount === 0) return;
      watcher.sweep();
    }
  }

  remove(envelope: Envelope): void {
    if (envelope.free) this.reserve(envelope, undefined);
    this.envelopes.remove(envelope);
  }

  discard(envelope: Envelope): void {
    this.remove(envelope);
    this.discardCount++;
  }

  /** Skips items that a one-shot arbiter has reserved, because its handler would otherwise never run. */
  discardOldest(): void {
    let oldest = this.envelopes.first;
    while (oldest?.claim?.discardable === false) oldest = oldest.next;
    if (oldest?.claim !== undefined) oldest.claim.discard();
    else if (oldest !== undefined) this.discard(oldest);
  }
}

/** The first free envelope at or after `start`. */
export function freeFrom(start: Envelope | undefined): Envelope | undefined {
  let envelope = start;
  while (envelope !== undefined && !envelope.free) envelope = envelope.next;
  return envelope;
}
