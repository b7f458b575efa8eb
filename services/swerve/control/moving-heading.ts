import { clamp, wrapAngle } from "./geometry.js";

/** In seconds. Commands that are further apart are not a stream. */
const MAX_INTERVAL = 0.25;

/**
 * The `Facing` of a stream of commands, carried on between them at their `Omega`. That rate counts only while the
 * commands do move the heading that way, so a fixed `Facing` is held whatever `Omega` comes with it.
 */
export class MovingHeading {
  private readonly rate: number = 0;
  private readonly lasts: number = 0;

  constructor(
    private readonly heading: number,
    omega: number,
    private readonly time: number,
    before: MovingHeading | undefined,
  ) {
    const interval = time - (before?.time ?? -Infinity);
    if (!before || interval > MAX_INTERVAL) return;
    // Two commands in one period tell nothing of the rate, so the earlier one's stands.
    const seen = interval > 0 ? wrapAngle(heading - before.heading) / interval : before.rate / 2;
    // The factors of 2 allow for commands that come unevenly.
    if (seen * omega > 0) this.rate = clamp(omega, 2 * Math.abs(seen));
    this.lasts = interval > 0 ? 2 * interval : before.lasts;
  }

  /** If no further command comes, the goal is the heading that was given. */
  at(time: number): { heading: number; rate: number } {
    const since = time - this.time;
    const rate = since <= this.lasts ? this.rate : 0;
    return { heading: this.heading + rate * since, rate };
  }
}
