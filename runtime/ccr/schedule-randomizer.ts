import type { Fifo } from "./fifo.js";
import { Random } from "./random.js";

/** Makes, from a seed, the choices that the guarantees leave open. */
export class ScheduleRandomizer {
  private readonly random: Random;
  private readonly speeds = new WeakMap<object, number>();

  constructor(seed: string) {
    this.random = new Random(`shuffle ${seed}`);
  }

  /** A place among timers that are due together. */
  rank(): number {
    return this.random.next();
  }

  toss(): boolean {
    return this.random.next() < 0.5;
  }

  /** Takes one out of a line that is not empty. */
  take<T extends object>(line: Fifo<T>): T {
    let total = 0;
    for (const each of line.toArray()) total += this.speedOf(each);
    let point = this.random.next() * total;
    for (let left = line.length; ; left--) {
      const candidate = line.shift()!;
      point -= this.speedOf(candidate);
      if (point < 0 || left === 1) return candidate;
      line.push(candidate);
    }
  }

  /** Each keeps its speed for the whole run. With even chances, one would hardly ever fall many steps behind another. */
  private speedOf(source: object): number {
    let speed = this.speeds.get(source);
    if (speed === undefined) this.speeds.set(source, (speed = 100 ** this.random.next()));
    return speed;
  }
}
