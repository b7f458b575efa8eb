export interface WheelPair {
  readonly left: number;
  readonly right: number;
}

/** What a drive needs of its hardware. Forward is positive. A method may return a promise, and throws to fault. */
export interface Wheels {
  /** From -1 to 1. Calls follow one another, except that a stop does not wait for the call before it. */
  setPower(left: number, right: number): unknown;
  /** In m/s. Without it, a speed becomes a power through the calibration table. */
  setSpeed?(left: number, right: number): unknown;
  /**
   * The metres that each wheel has rolled since any fixed moment. Without it, moves are timed by the calibration table.
   * `undefined` makes a move wait, as it should while a simulation is paused.
   */
  travel?(): WheelPair | undefined | PromiseLike<WheelPair | undefined>;
  /** The smallest step of `travel` in metres, where that is coarse. */
  readonly resolution?: number;
  /** Zeroes the encoders. Without it, the drive's `resetEncoders` faults with `ActionNotSupported`. */
  resetEncoders?(): unknown;
}
