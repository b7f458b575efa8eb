/** A place in a turnstile's line. The turnstile keeps its own books in the links, which start undefined. */
export interface Entrant<T> {
  /** Whether it must be inside alone. */
  readonly exclusive: boolean;
  ahead: T | undefined;
  behind: T | undefined;
}

/**
 * The lock behind every interleave. Admits in arrival order: neighbouring concurrent entrants are inside together, an
 * exclusive one is alone, and one that waits holds back all behind it, so nobody starves.
 */
export class Turnstile<T extends Entrant<T>> {
  private first: T | undefined = undefined;
  private last: T | undefined = undefined;
  private count = 0;
  /** The number of concurrent entrants inside, or -1 for an exclusive one. */
  private inside = 0;

  get length(): number {
    return this.count;
  }

  get heldExclusively(): boolean {
    return this.inside < 0;
  }

  /** Who may enter now, if anyone. */
  get next(): T | undefined {
    const { first } = this;
    return first !== undefined && (first.exclusive ? this.inside === 0 : this.inside >= 0) ? first : undefined;
  }

  join(entrant: T): void {
    entrant.ahead = this.last;
    if (this.last === undefined) this.first = entrant;
    else this.last.behind = entrant;
    this.last = entrant;
    this.count++;
  }

  joinAtFront(entrant: T): void {
    entrant.behind = this.first;
    if (this.first === undefined) this.last = entrant;
    else this.first.ahead = entrant;
    this.first = entrant;
    this.count++;
  }

  /** Takes a waiting entrant out of the line. */
  withdraw(entrant: T): void {
    const { ahead, behind } = entrant;
    if (ahead === undefined) this.first = behind;
    else ahead.behind = behind;
    if (behind === undefined) this.last = ahead;
    else behind.ahead = ahead;
    entrant.ahead = entrant.behind = undefined;
    this.count--;
  }

  /** Lets in the entrant that `next` gave. */
  admit(entrant: T): void {
    this.withdraw(entrant);
    this.enter(entrant);
  }

  /** Lets in an entrant that is not in the line. The line must be empty, and the way free. */
  enter(entrant: T): void {
    this.inside = entrant.exclusive ? -1 : this.inside + 1;
  }

  exit(entrant: T): void {
    this.inside = entrant.exclusive ? 0 : this.inside - 1;
  }

  /** The line, from its front. The entrant just given may be withdrawn. */
  *waiting(): Generator<T> {
    for (let entrant = this.first; entrant !== undefined;) {
      const { behind } = entrant;
      yield entrant;
      entrant = behind;
    }
  }
}
