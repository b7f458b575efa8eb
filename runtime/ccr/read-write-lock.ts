import { LinkedList, type ListNode } from "./linked-list.js";

/** A place in a turnstile's line. */
export interface LockWaiter<T> extends ListNode<T> {
  /** Whether it must be inside alone. */
  readonly exclusive: boolean;
}

/**
 * The lock behind every interleave. Admits in arrival order: neighbouring concurrent entrants are inside together, an
 * exclusive one is alone, and one that waits holds back all behind it, so nobody starves.
 */
export class ReadWriteLock<T extends LockWaiter<T>> {
  private readonly queue = new LinkedList<T>();
  /** The number of concurrent entrants inside, or -1 for an exclusive one. */
  private holders = 0;

  get length(): number {
    return this.queue.length;
  }

  get heldExclusively(): boolean {
    return this.holders < 0;
  }

  /** Who may enter now, if anyone. */
  get next(): T | undefined {
    const { first } = this.queue;
    return first !== undefined && (first.exclusive ? this.holders === 0 : this.holders >= 0) ? first : undefined;
  }

  join(waiter: T): void {
    this.queue.push(waiter);
  }

  joinAtFront(waiter: T): void {
    this.queue.unshift(waiter);
  }

  /** Takes a waiting entrant out of the line. */
  withdraw(waiter: T): void {
    this.queue.remove(waiter);
  }

  /** Lets in the entrant that `next` gave. */
  admit(waiter: T): void {
    this.withdraw(waiter);
    this.enter(waiter);
  }

  /** Lets in an entrant that is not in the line. The line must be empty, and the way free. */
  enter(waiter: T): void {
    this.holders = waiter.exclusive ? -1 : this.holders + 1;
  }

  exit(waiter: T): void {
    this.holders = waiter.exclusive ? 0 : this.holders - 1;
  }

  /** The line, from its front. The entrant just given may be withdrawn. */
  *waiting(): Generator<T> {
    for (let waiter = this.queue.first; waiter !== undefined;) {
      const { next } = waiter;
      yield waiter;
      waiter = next;
    }
  }
}
