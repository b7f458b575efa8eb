/** One run of a node's process: its clocks and its event loop, which can be frozen or killed. */
import type { Cancellable, Clock } from "../../runtime/ccr/clock.js";
import type { VirtualClock } from "../../runtime/ccr/virtual-clock.js";
import type { Dice } from "./scenario.js";

const nothingToRelease = (): void => {};

export class Process implements Clock {
  readonly randomizer;
  /** The steady clock's reading at true time 0. */
  readonly offset: number;
  dateOffset: number;
  isDead = false;
  private isHolding = false;
  private frozenUntil = 0;
  /** What came due during a freeze. Undefined once all of it has run. */
  private backlog: { timers: (() => void)[]; io: (() => void)[] } | undefined = undefined;

  constructor(
    readonly node: number,
    private readonly time: VirtualClock,
    private readonly dice: Dice,
  ) {
    this.randomizer = time.randomizer;
    this.offset = dice.between(1, 10 ** dice.between(3, 9));
    this.dateOffset = dice.between(-100_000, 100_000);
  }

  get isRunning(): boolean {
    return !this.isDead && this.backlog === undefined;
  }

  now(): number {
    return this.time.now() + this.dateOffset;
  }

  elapsed(): number {
    return this.time.elapsed() + this.offset;
  }

  /** Holds time for one turn at most. That is all that the dispatcher needs, and a disk's work must take time. */
  hold(): () => void {
    if (!this.isHolding) {
      const release = this.time.hold();
      this.isHolding = true;
      setImmediate(() => ((this.isHolding = false), release()));
    }
    return nothingToRelease;
  }

  setTimer(delay: number, callback: () => void): Cancellable {
    let isCancelled = this.isDead;
    const fire = (): void => void (isCancelled || callback());
    const timer = this.time.setTimer(Math.ceil(delay), () => this.run(fire, "timers"));
    return { cancel: () => ((isCancelled = true), timer.cancel()) };
  }

  /** A wait that no service owns, as that of a plain `setTimeout`. */
  delay(ms: number): Promise<void> {
    return new Promise((resolve) => this.setTimer(ms, resolve));
  }

  /** Runs a callback now, or after the freeze, or never if the process is dead. */
  run(callback: () => void, queue: "timers" | "io" = "io"): void {
    if (this.isDead) return;
    if (this.backlog === undefined) callback();
    else this.backlog[queue].push(callback);
  }

  freeze(ms: number, timersFirst?: boolean): void {
    this.frozenUntil = Math.max(this.frozenUntil, this.time.elapsed() + ms);
    if (this.backlog !== undefined) return;
    const { timers, io } = (this.backlog = { timers: [], io: [] });
    // An event loop resumes in whichever phase it was stopped.
    const queues: (() => void)[][] = (timersFirst ?? this.dice.chance(0.5)) ? [timers, io] : [io, timers];
    const thaw = (): void => {
      const left = this.frozenUntil - this.time.elapsed();
      if (left > 0) return void this.time.setTimer(left, thaw);
      const next = queues[0]!.shift() ?? queues[1]!.shift();
      if (next === undefined || this.isDead) return void (this.backlog = undefined);
      this.time.setTimer(0, thaw);
      next();
    };
    this.time.setTimer(ms, thaw);
  }
}
