/** A DC motor behind its controller and gears. Speeds and torques are those of the output. */
import type { ModuleCommand } from "../control/drivetrain.js";
import { clamp } from "../control/geometry.js";
import { MOTORS, type Robot } from "./robot.js";

export const SUPPLY_VOLTS = 12;
const MAX_ITERATIONS = 60;

type Demand = Omit<ModuleCommand, "angle">;

export interface Load {
  /** The angular impulse that the load takes from the output in a step. It never decreases as the speed rises. */
  angularImpulseAt(speed: number): number;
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

  /** The integration is implicit (backward Euler), so it is stable for any gain, gearing or inertia. */
  speedAfter(demand: Demand, from: number, seconds: number, load?: Load): number {
    const atRest = this.surplus(0, demand, from, seconds, load);
    if (Math.abs(atRest) <= this.friction * seconds) return 0;
    const friction = Math.sign(atRest) * this.friction * seconds;

    // Regula falsi, Illinois variant. `last` brackets the root: inertia alone would absorb the surplus by that speed.
    let kept = 0;
    let atKept = atRest - friction;
    let last = atKept / this.spec.Inertia;
    let atLast = this.surplus(last, demand, from, seconds, load) - friction;
    const negligible = Math.abs(atKept) * 1e-8;
    for (let guess = 0; guess < MAX_ITERATIONS && Math.abs(atLast) > negligible && atLast * atKept < 0; guess++) {
      const next = last - (atLast * (last - kept)) / (atLast - atKept);
      const atNext = this.surplus(next, demand, from, seconds, load) - friction;
      const isSameSide = atNext * atLast > 0;
      kept = isSameSide ? kept : last;
      atKept = isSameSide ? atKept / 2 : atLast;
      last = next;
      atLast = atNext;
    }
    return last;
  }

  /** The angular impulse that would be left for friction if the step ended at that speed. */
  private surplus(speed: number, demand: Demand, from: number, seconds: number, load: Load | undefined): number {
    const driving = seconds * this.torquePerAmpere * this.amperes(demand, speed);
    return driving - this.spec.Inertia * (speed - from) - (load?.angularImpulseAt(speed) ?? 0);
  }
}
