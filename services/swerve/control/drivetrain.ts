/** What control knows of a drivetrain, be it real or simulated. */

export interface ModuleReading {
  /** Where it is steered to, in radians. */
  readonly angle: number;
  /** In radians that the wheel has rolled, since any start. */
  readonly wheelAngle: number;
  /** In rad/s. */
  readonly wheelSpeed: number;
}

/** What a drivetrain's sensors read at one moment. */
export interface SwerveReadings {
  /** In seconds, on any clock that never goes back. */
  readonly time: number;
  /** Radians counter-clockwise, from wherever the gyro started. */
  readonly gyroYaw: number;
  /** One reading for each module, in the order of the state's `Modules`. */
  readonly modules: readonly ModuleReading[];
}

/** The drive motor is to get `volts + gain * (wheelSpeed - its measured speed)`, as a motor controller does it. */
export interface ModuleCommand {
  /** Within a quarter turn of the reading's, and so not wrapped. */
  readonly angle: number;
  /** The feedforward voltage for the drive motor. */
  readonly volts: number;
  /** In rad/s. */
  readonly wheelSpeed: number;
  /** In V s/rad. 0 is open loop. */
  readonly gain: number;
}

/** What a drivetrain should be by its data sheets. `Tuning` in the state overrides it. */
export interface NominalDrivetrain {
  /** In metres. */
  readonly wheelRadius: number;
  /** The most voltage that a motor can get. */
  readonly supplyVolts: number;
  /** In volts. */
  readonly ks: number;
  /** In V s/m. */
  readonly kv: number;
}
