import type { ChassisSpeeds, SwerveModuleState } from "dsshost/contracts";
import type { SwerveSettings } from "./controller.js";
import type { ModuleCommand, NominalDrivetrain, SwerveReadings } from "./drivetrain.js";
import { AT_REST, toRobotFrame, wrapAngle } from "./geometry.js";
import { desaturate, discretize, optimize, type SwerveKinematics } from "./kinematics.js";
import { limitSpeeds } from "./limiter.js";

/** From wanted speeds to what the motor controllers are told: limit, discretise, desaturate, optimise, feed forward. */
export class ModuleCommander {
  readonly wheelRadius: number;
  /** What the limiter has let through so far, in the robot's frame. */
  speeds: ChassisSpeeds = AT_REST;
  targets: SwerveModuleState[] = [];
  private readonly ks: number;
  private readonly kv: number;
  private readonly topSpeed: number;
  private readings: SwerveReadings | undefined;

  constructor(
    private readonly kinematics: SwerveKinematics,
    private readonly settings: SwerveSettings,
    nominal: NominalDrivetrain,
  ) {
    const { WheelRadius = nominal.wheelRadius, Ks = nominal.ks, Kv } = settings.Tuning;
    this.wheelRadius = WheelRadius;
    this.ks = Ks;
    this.kv = Kv ?? (nominal.kv * nominal.wheelRadius) / WheelRadius;
    this.topSpeed = (nominal.supplyVolts - Ks) / this.kv;
  }

  observe(readings: SwerveReadings): void {
    // The robot has rotated since the last period, so its velocity is rotated into the new frame.
    const turn = wrapAngle(readings.gyroYaw - (this.readings ?? readings).gyroYaw);
    if (Number.isFinite(turn)) this.speeds = toRobotFrame(this.speeds, turn);
    if (!this.readings) this.targets = readings.modules.map(({ angle }) => ({ Speed: 0, Angle: wrapAngle(angle) }));
    this.readings = readings;
  }

  forSpeeds(
    wanted: ChassisSpeeds,
    seconds: number,
    { openLoop = false, limited = true, straight = true } = {},
  ): ModuleCommand[] {
    const { kinematics, topSpeed } = this;
    const reachable = kinematics.toChassisSpeeds(desaturate(kinematics.toModuleStates(wanted), topSpeed));
    const limits = { ...this.settings.Limits, TopSpeed: topSpeed };
    this.speeds = limited ? limitSpeeds(this.speeds, reachable, limits, seconds) : reachable;
    const held = straight ? discretize(this.speeds, seconds) : this.speeds;
    return this.forStates(kinematics.toModuleStates(held, this.targets), openLoop);
  }

  forStates(states: readonly SwerveModuleState[], openLoop: boolean): ModuleCommand[] {
    const present = this.readings!.modules;
    const targets = desaturate(states, this.topSpeed).map((state, i) => optimize(state, present[i]!.angle));
    this.targets = targets.map(({ Speed, Angle }) => ({ Speed, Angle: wrapAngle(Angle) }));
    return targets.map(({ Speed, Angle }, i) => {
      // A wheel that is still steering gives only the part of the motion that lies along it.
      const speed = Speed * Math.cos(Angle - present[i]!.angle);
      return {
        angle: Angle,
        volts: this.ks * Math.sign(speed) + this.kv * speed,
        wheelSpeed: speed / this.wheelRadius,
        gain: openLoop ? 0 : this.settings.Tuning.Kp * this.wheelRadius,
      };
    });
  }

  brake(): ModuleCommand[] {
    return this.forStates(
      this.targets.map(({ Angle }) => ({ Speed: 0, Angle })),
      false,
    );
  }
}
