import { checkCount, checkOptions } from "./checks.js";
import { PortBuffer } from "./port-buffer.js";

/** How many items a port holds, and what happens to one more. */
export interface PortOptions {
  /** The most items that may wait. An item counts until its handler starts. Default: no limit. */
  limit?: number;
  /** What `post` does at the limit. Default: `"throw"`, a `PortFullError`. */
  whenFull?: "throw" | "discardOldest";
}

/** What `post` throws when a port is at its `limit`, unless the port discards its oldest item. */
export class PortFullError extends Error {
  /** Tells this error from others without `instanceof`. */
  override readonly name = "PortFullError";
}

/**
 * A first-in, first-out queue of items for arbiters to take. Each item goes to one receiver: of those that accept it,
 * the one activated first. An item that nobody accepts stays.
 */
export class Port<in out T> {
  /** @internal */
  readonly buffer: PortBuffer;
  private readonly discardsOldest: boolean;

  constructor(options: PortOptions = {}) {
    checkOptions("A port's options, such as { limit: 10 },", options);
    const { limit = Infinity, whenFull = "throw" } = options;
    if (limit !== Infinity) checkCount("A port's limit", limit, 1);
    if (whenFull !== "throw" && whenFull !== "discardOldest") {
      throw new RangeError(`whenFull must be "throw" or "discardOldest", but is ${JSON.stringify(whenFull)}`);
    }
    if (whenFull === "discardOldest" && limit === Infinity) {
      throw new RangeError("A port that discards its oldest item needs a limit; 1 keeps only the newest");
    }
    this.buffer = new PortBuffer(limit);
    this.discardsOldest = whenFull === "discardOldest";
  }

  /** How many items no receiver has accepted, which is how many `test` can give. */
  get itemCount(): number {
    return this.buffer.freeCount;
  }

  /** How many of its items a limit or a queue's policy has discarded. */
  get discardCount(): number {
    return this.buffer.discardCount;
  }

  /** Adds an item. No handler runs before this returns. */
  post(item: T): void {
    const { buffer } = this;
    if (buffer.full) {
      if (this.discardsOldest) buffer.discardOldest();
      else throw new PortFullError(fullMessage(buffer));
    }
    buffer.add(item);
  }

  /** Takes the oldest item that no receiver has accepted, if there is one. */
  test(): T | undefined {
    const envelope = this.buffer.firstFree;
    if (envelope === undefined) return undefined;
    this.buffer.remove(envelope);
    return envelope.item as T;
  }

  /** The item that `test` would take, which stays in the port. */
  peek(): T | undefined {
    return this.buffer.firstFree?.item as T | undefined;
  }

  /** Removes every item that no receiver has accepted, and says how many. They do not count as discarded. */
  clear(): number {
    const count = this.itemCount;
    while (this.buffer.firstFree !== undefined) this.buffer.remove(this.buffer.firstFree);
    return count;
  }
}

function fullMessage({ limit, watchers }: PortBuffer): string {
  const hint = watchers.size === 0 ? "No receiver is waiting on it; activate one" : "Post more slowly";
  return `The port is at its limit of ${limit}. ${hint}, raise the limit, or set whenFull to "discardOldest".`;
}
