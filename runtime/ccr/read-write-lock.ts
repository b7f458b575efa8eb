import { LinkedList, type ListNode } from "./linked-list.js";

/** A task that waits for, or holds, a `ReadWriteLock`. */
export interface LockWaiter<T> extends ListNode<T> {
  /** True for a writer, which holds the lock alone. */
  readonly exclusive: boolean;
}

/**
 * The fair lock behind every interleave. Waiters acquire it in arrival order: adjacent readers share it, a writer holds
 * it alone, and a blocked waiter blocks all behind it, so no waiter starves.
 */
export class ReadWriteLock<T extends LockWaiter<T>> {
  private readonly queue = new LinkedList<T>();
  /** The number of readers that hold the lock, or -1 while a writer holds it. */
  private holders = 0;

  get length(): number {
    return this.queue.length;
  }

  get heldExclusively(): boolean {
    return this.holders < 0;
  }

  /** The first waiter, if it can acquire the lock now. */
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

  /** Removes a waiter from the queue without giving it the lock. */
  withdraw(waiter: T): void {
    this.queue.remove(waiter);
  }

  /** Dequeues the waiter that `next` returned and gives it the lock. */
  admit(waiter: T): void {
    this.withdraw(waiter);
    this.enter(waiter);
  }

  /** Gives the lock to a waiter that is not queued. The caller must have checked that the lock is available. */
  enter(waiter: T): void {
    this.holders = waiter.exclusive ? -1 : this.holders + 1;
  }

  exit(waiter: T): void {
    this.holders = waiter.exclusive ? 0 : this.holders - 1;
  }

  /** Yields the waiters from the front of the queue. The waiter just yielded may be withdrawn during iteration. */
  *waiting(): Generator<T> {
    for (let waiter = this.queue.first; waiter !== undefined;) {
      const { next } = waiter;
      yield waiter;
      waiter = next;
    }
  }
}
