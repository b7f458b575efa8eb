/** A member of at most one chain. The chain keeps its own books in the links, which start undefined. */
export interface Link<T> {
  ahead: T | undefined;
  behind: T | undefined;
}

/** Stands in a chain for a member whose own links are in use elsewhere. */
export interface Entry<T> extends Link<Entry<T>> {
  readonly member: T;
}

export const entryFor = <T>(member: T): Entry<T> => ({ member, ahead: undefined, behind: undefined });

/** A first-in, first-out list that any member can leave in constant time. */
export class Chain<T extends Link<T>> {
  first: T | undefined = undefined;
  length = 0;
  private last: T | undefined = undefined;

  push(link: T): void {
    link.ahead = this.last;
    if (this.last === undefined) this.first = link;
    else this.last.behind = link;
    this.last = link;
    this.length++;
  }

  unshift(link: T): void {
    link.behind = this.first;
    if (this.first === undefined) this.last = link;
    else this.first.ahead = link;
    this.first = link;
    this.length++;
  }

  remove(link: T): void {
    const { ahead, behind } = link;
    if (ahead === undefined) this.first = behind;
    else ahead.behind = behind;
    if (behind === undefined) this.last = ahead;
    else behind.ahead = ahead;
    link.ahead = link.behind = undefined;
    this.length--;
  }
}
