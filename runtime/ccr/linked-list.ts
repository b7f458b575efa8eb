/** A node of at most one intrusive list. Only the list writes `prev` and `next`, which start undefined. */
export interface ListNode<T> {
  prev: T | undefined;
  next: T | undefined;
}

/** A wrapper node for a member whose own `prev` and `next` are in use by another list. */
export interface Entry<T> extends ListNode<Entry<T>> {
  readonly member: T;
}

export const entryFor = <T>(member: T): Entry<T> => ({ member, prev: undefined, next: undefined });

/** A first-in, first-out list that any member can leave in constant time. */
export class LinkedList<T extends ListNode<T>> {
  first: T | undefined = undefined;
  length = 0;
  private last: T | undefined = undefined;

  push(node: T): void {
    node.prev = this.last;
    if (this.last === undefined) this.first = node;
    else this.last.next = node;
    this.last = node;
    this.length++;
  }

  unshift(node: T): void {
    node.next = this.first;
    if (this.first === undefined) this.last = node;
    else this.first.prev = node;
    this.first = node;
    this.length++;
  }

  remove(node: T): void {
    const { prev, next } = node;
    if (prev === undefined) this.first = next;
    else prev.next = next;
    if (next === undefined) this.last = prev;
    else next.prev = prev;
    node.prev = node.next = undefined;
    this.length--;
  }
}
