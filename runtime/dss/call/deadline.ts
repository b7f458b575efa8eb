import { realClock, type Clock } from "../../ccr/clock.js";

/** A time limit for stopping. It also expires in real time, since a virtual clock may never be advanced again. */
export class Deadline {
  readonly passed: Promise<false>;
  private readonly timers;
  private dueAt: number;
  private pass!: (value: false) => void;

  constructor(
    private readonly clock: Clock,
    ms: number,
  ) {
    this.dueAt = realClock.elapsed() + ms;
    this.passed = new Promise((resolve) => (this.pass = resolve));
    this.timers = [...new Set([clock, realClock])].map((each) => each.setTimer(ms, () => this.pass(false)));
  }

  /** The real time that remains, in milliseconds. */
  get left(): number {
    return Math.max(0, this.dueAt - realClock.elapsed());
  }

  /** Resolves to true if `work` finishes before the deadline. Work that begins late still gets at least `graceMs`. */
  async allows(work: Promise<unknown>, graceMs = 0): Promise<boolean> {
    // A grace period is for real work, so a virtual clock does not cut it short, unless the run must be reproducible.
    const graceClock = this.clock.randomizer === undefined ? realClock : this.clock;
    const grace = graceMs > 0 ? new Deadline(graceClock, graceMs) : undefined;
    try {
      return await Promise.race([work.then(() => true), grace?.passed.then(() => this.passed) ?? this.passed]);
    } finally {
      grace?.cancel();
    }
  }

  /** Makes this deadline pass no later than another. */
  limitTo(other: Deadline): void {
    this.dueAt = Math.min(this.dueAt, other.dueAt);
    void other.passed.then(this.pass);
  }

  cancel(): void {
    for (const timer of this.timers) timer.cancel();
  }
}
