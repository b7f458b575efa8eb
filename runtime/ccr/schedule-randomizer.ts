import type { Fifo } from "./fifo.js";
import { Random } from "./random.js";

/** Makes the scheduling choices that the ordering guarantees leave open, reproducibly from a seed. */
export class ScheduleRandomizer {
  private readonly random: Random;
  private readonly weights = new WeakMap<object, number>();

  constructor(seed: string) {
    this.random = new Random(`shuffle ${seed}`);
  }

  /** Returns a tie-breaker for timers that are due at the same time. */
  rank(): number {
    return this.random.next();
  }

  randomBoolean(): boolean {
    return this.random.next() < 0.5;
  }

  /** Removes and returns a source by weighted random choice. `sources` must not be empty. */
  take<T extends object>(sources: Fifo<T>): T {
    let total = 0;
    for (const each of sources.toArray()) total += this.weightOf(each);
    let point = this.random.next() * total;
    for (let left = sources.length; ; left--) {
      const candidate = sources.shift()!;
      point -= this.weightOf(candidate);
      if (point < 0 || left === 1) return candidate;
      sources.push(candidate);
    }
  }

  /**
   * Each source keeps its weight for the whole run. With equal weights, a source would hardly ever fall many steps
   * behind another.
   */
  private weightOf(source: object): number {
    let weight = this.weights.get(source);
    if (weight === undefined) this.weights.set(source, (weight = 100 ** this.random.next()));
    return weight;
  }
}
