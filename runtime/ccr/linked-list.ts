/** A member of at most one chain. The chain keeps its own books in the links, which start undefined. */
export interface ListNode<T> {
  prev: T | undefined;
  next: T | undefined;
}

/** Stands in a chain for a member whose own links are in use elsewhere. */
export interface Entry<T> extends ListNode<Entry<T>> {
  readonly member: T;
}

export const entryFor = <T>(member: T): Entry<T> => ({ member, prev: undefined, next: undefined });

/** A first-in, first-out list that any member can leave in constant time. */
export class LinkedList<T extends ListNode<T>> {
  first: T | undefined = undefined;
  length = 0;
  private last: T | undefined = undefined;

  push(link: T): void {
    link.prev = this.last;
    if (this.last === undefined) this.first = link;
    else this.last.next = link;
    this.last = link;
    this.length++;
  }

  unshift(link: T): void {
    link.next = this.first;
    if (this.first === undefined) this.last = link;
    else this.first.prev = link;
    this.first = link;
    this.length++;
  }

  remove(link: T): void {
    const { prev, next } = link;
    if (prev === undefined) this.first = next;
    else prev.next = next;
    if (next === undefined) this.last = prev;
    else next.prev = prev;
    link.prev = link.next = undefined;
    this.length--;
  }
}
