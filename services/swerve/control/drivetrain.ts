/** What control knows of a drivetrain, be it real or simulated. */

export interface ModuleReading {
  /** Where it is steered to, in radians. */
  readonly angle: number;
  /** In radians that the wheel has rolled, since any start. */
  readonly wheelAngle: number;
  /** In rad/s. */
  readonly wheelSpeed: number;
}

export interface SwerveReadings {
  /** In seconds, on any clock that never goes back. */
  readonly time: number;
  readonly gyroYaw: number;
  readonly modules: readonly ModuleReading[];
}

/** The drive motor is to get `volts + gain * (wheelSpeed - its measured speed)`, as a motor controller does it. */
export interface ModuleCommand {
  /** Within a quarter turn of the reading's, and so not wrapped. */
  readonly angle: number;
  readonly volts: number;
  /** In rad/s. */
  readonly wheelSpeed: number;
  /** In V s/rad. 0 is open loop. */
  readonly gain: number;
}

/** What a drivetrain should be by its data sheets. `Tuning` in the state overrides it. */
export interface NominalDrivetrain {
  readonly wheelRadius: number;
  readonly supplyVolts: number;
  /** In volts. */
  readonly ks: number;
  /** In V s/m. */
  readonly kv: number;
}
