/** A DC motor behind its controller and gears. Speeds and torques are those of the output. */
import type { ModuleCommand } from "../control/drivetrain.js";
import { clamp } from "../control/geometry.js";
import { MOTORS, type Robot } from "./robot.js";

export const SUPPLY_VOLTS = 12;
const MOST_GUESSES = 60;

type Demand = Omit<ModuleCommand, "angle">;

/** Of a falling function, between 0 and `most`. False position, in the Illinois form, suits one that is mostly straight. */
function zeroOf(falling: (x: number) => number, most: number): number {
  let [kept, atKept, last, atLast] = [0, falling(0), most, falling(most)];
  const negligible = atKept * 1e-9;
  for (let guess = 0; guess < MOST_GUESSES && Math.abs(atLast) > negligible && atLast * atKept < 0; guess++) {
    const next = last - (atLast * (last - kept)) / (atLast - atKept);
    const atNext = falling(next);
    if (atNext * atLast > 0) atKept /= 2;
    else [kept, atKept] = [last, atLast];
    [last, atLast] = [next, atNext];
  }
  return last;
}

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
   * Its speed after `seconds`, under a load whose angular impulse never falls as the speed rises.
   * All is evaluated at the end of the step, so no gain, gearing or inertia can make it ring or blow up.
   */
  speedAfter(demand: Demand, from: number, seconds: number, load: (speed: number) => number = () => 0): number {
    const { Inertia } = this.spec;
    const surplus = (speed: number) =>
      seconds * this.torquePerAmpere * this.amperes(demand, speed) - Inertia * (speed - from) - load(speed);
    const friction = this.friction * seconds;
    const atRest = surplus(0);
    if (Math.abs(atRest) <= friction) return 0;
    const direction = Math.sign(atRest);
    // Inertia alone would use the surplus up by this speed, and all else only helps.
    const most = (Math.abs(atRest) - friction) / Inertia;
    return direction * zeroOf((speed) => direction * surplus(direction * speed) - friction, most);
  }
}
