import { Chain, type Link } from "./linked-list.js";

/** A place in a turnstile's line. */
export interface Entrant<T> extends Link<T> {
  /** Whether it must be inside alone. */
  readonly exclusive: boolean;
}

/**
 * The lock behind every interleave. Admits in arrival order: neighbouring concurrent entrants are inside together, an
 * exclusive one is alone, and one that waits holds back all behind it, so nobody starves.
 */
export class Turnstile<T extends Entrant<T>> {
  private readonly line = new Chain<T>();
  /** The number of concurrent entrants inside, or -1 for an exclusive one. */
  private inside = 0;

  get length(): number {
    return this.line.length;
  }

  get heldExclusively(): boolean {
    return this.inside < 0;
  }

  /** Who may enter now, if anyone. */
  get next(): T | undefined {
    const { first } = this.line;
    return first !== undefined && (first.exclusive ? this.inside === 0 : this.inside >= 0) ? first : undefined;
  }

  join(entrant: T): void {
    this.line.push(entrant);
  }

  joinAtFront(entrant: T): void {
    this.line.unshift(entrant);
  }

  /** Takes a waiting entrant out of the line. */
  withdraw(entrant: T): void {
    this.line.remove(entrant);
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
    for (let entrant = this.line.first; entrant !== undefined;) {
      const { behind } = entrant;
      yield entrant;
      entrant = behind;
    }
  }
}
