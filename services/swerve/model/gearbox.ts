/** A DC motor behind its controller and gears. Speeds and torques are those of the output. */
import type { ModuleCommand } from "../control/drivetrain.js";
import { clamp } from "../control/geometry.js";
import { MOTORS, type Robot } from "./robot.js";

export const SUPPLY_VOLTS = 12;
const BISECTIONS = 32;

type Demand = Omit<ModuleCommand, "angle">;

export class Gearbox {
  /** In V s/rad. */
  readonly backEmf: number;
  /** In N m, at the current limit or at stall. */
  readonly peakTorque: number;
  private readonly ohms: number;
  private readonly torquePerAmpere: number;
  private readonly friction: number;

  constructor(readonly spec: Robot["Drive"]) {
    const { StallTorque, StallCurrent, FreeSpeed } = spec.Curve ?? MOTORS[spec.Motor];
    this.ohms = SUPPLY_VOLTS / StallCurrent;
    this.backEmf = (SUPPLY_VOLTS * spec.GearRatio) / FreeSpeed;
    this.torquePerAmpere = (StallTorque / StallCurrent) * spec.GearRatio;
    this.friction = (this.torquePerAmpere * spec.FrictionVoltage) / this.ohms;
    this.peakTorque = this.torquePerAmpere * Math.min(spec.CurrentLimit, StallCurrent);
  }

  amperes({ volts, gain, wheelSpeed }: Demand, speed: number): number {
    const applied = clamp(volts + gain * (wheelSpeed - speed), SUPPLY_VOLTS);
    return clamp((applied - this.backEmf * speed) / this.ohms, this.spec.CurrentLimit);
  }

  /**
   * Its speed after `seconds`, under a load that takes an angular impulse of at most `mostLoad`, and more the faster
   * it turns. All is evaluated at the end of the step, so no gain, gearing or inertia can make it ring or blow up.
   */
  speedAfter(
    demand: Demand,
    from: number,
    seconds: number,
    load: (speed: number) => number = () => 0,
    mostLoad = 0,
  ): number {
    const { Inertia, CurrentLimit } = this.spec;
    const surplus = (speed: number) =>
      seconds * this.torquePerAmpere * this.amperes(demand, speed) - Inertia * (speed - from) - load(speed);
    const friction = this.friction * seconds;
    const atRest = surplus(0);
    if (Math.abs(atRest) <= friction) return 0;
    const direction = Math.sign(atRest);
    const reach = (seconds * this.torquePerAmpere * CurrentLimit + mostLoad) / Inertia;
    let [low, high] = [0, Math.min(Math.abs(from) + reach, Math.abs(atRest) / Inertia)];
    for (let i = 0; i < BISECTIONS; i++) {
      const middle = (low + high) / 2;
      if (direction * surplus(direction * middle) > friction) low = middle;
      else high = middle;
    }
    return direction * low;
  }
}
