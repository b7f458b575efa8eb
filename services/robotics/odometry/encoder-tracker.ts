/** Turns one wheel's encoder counts into the metres that it has rolled. */
import { Fault } from "dsshost";
import type { DriveState } from "../drive/calibration.js";

/** How an encoder's count relates to its wheel's direction. */
export type Counts = "Forward" | "Backward" | "Unsigned";

/** In m/s. A count that falls back to zero by this much faster than its wheel was rolling has been reset. */
const MAX_SPEED_CHANGE = 0.5;
/** No wheel goes on against its motor for this long, so its encoder must be read wrongly. */
const MAX_CONTRARY_MS = 2000;

/** Follows the count of one wheel through wraps and resets. */
export class EncoderTracker {
  /** The size of its speed at the last change, in m/s. */
  private speed = 0;
  private last: { ticks: number; at: number } | undefined = undefined;
  /** The sign of the motor's last order to move. */
  private direction = 1;
  private isDriven = false;
  private contrarySince: number | undefined = undefined;

  constructor(readonly side: "LeftWheel" | "RightWheel") {}

  /** Throws unless the state has all that a distance follows from. */
  check(state: DriveState): { ticks: number; metresPerTick: number } {
    const { EncoderState, Radius } = state[this.side];
    const lack = !EncoderState?.TicksPerRevolution ? "EncoderState with TicksPerRevolution" : !Radius && "Radius";
    if (lack) throw new Fault("ActionNotSupported", `Odometry needs the drive's ${this.side}.${lack}`);
    const { TicksSinceReset, TicksPerRevolution } = EncoderState!;
    return { ticks: TicksSinceReset, metresPerTick: (2 * Math.PI * Radius) / TicksPerRevolution };
  }

  /** Whether the count is now nearer to zero than to what it was, as after a reset or when the wheel passes zero. */
  mayBeReset(state: DriveState): boolean {
    const { ticks } = this.check(state);
    return !!this.last?.ticks && Math.abs(ticks) < Math.abs((ticks - this.last.ticks) | 0);
  }

  /** Whether the wheel has been counting against its motor for too long. */
  isContrary(now: number): boolean {
    return now - (this.contrarySince ?? now) > MAX_CONTRARY_MS;
  }

  /** The metres since the last reading. `wasReset` says that the drive has just announced a reset. */
  advance(state: DriveState, counts: Counts, at: number, wasReset: boolean): number {
    const { ticks, metresPerTick } = this.check(state);
    const last = this.last ?? { ticks, at };
    const seconds = (at - last.at) / 1000;
    // `| 0` carries the difference over the point where a 32-bit count wraps.
    let change = (ticks - last.ticks) | 0;
    const isJump = (Math.abs(change) - 2) * metresPerTick > (this.speed + MAX_SPEED_CHANGE) * seconds;
    if (this.mayBeReset(state) && (wasReset || isJump)) change = ticks;
    const signed = { Forward: change, Backward: -change, Unsigned: this.direction * Math.abs(change) }[counts];
    const metres = signed * metresPerTick;
    if (change !== 0 && seconds > 0) this.speed = Math.abs(metres) / seconds;
    if (!this.isDriven || metres * this.direction > 0) this.contrarySince = undefined;
    else if (metres !== 0) this.contrarySince ??= at;

    // The order in this state governs the counts that come after it.
    const { MotorState, WheelSpeed } = state[this.side];
    const order = Math.sign(MotorState.CurrentPower || WheelSpeed);
    this.isDriven = order !== 0;
    this.direction = order || this.direction;
    this.last = { ticks, at };
    if (change === 0 && !this.isDriven) this.speed = 0;
    return metres;
  }
}
