/**
 * Chooses the power that brings two wheels to a goal, knowing nothing of the robot's mass or motors. It eases off by
 * the distance that the robot would need to stop, and adds power for as long as the robot creeps too slowly.
 */
import type { WheelPair } from "./wheels.js";

/** A robot is taken to coast for this long, and then to brake at this rate. Heavier ones overshoot and come back. */
const COAST_S = 0.2;
const BRAKING_M_PER_S2 = 1;
const POWER_PER_METRE = 3;
/** Sets the minimum approach speed: the remaining distance divided by this time, in seconds. */
const CREEP_S = 0.4;
const PUSH_PER_S = 0.3;
const SMOOTHING_S = 0.06;
/**
 * Steering correction: the power moved from the leading wheel to the other per metre of lead, and the look-ahead time.
 */
const TRIM_PER_METRE = 6;
const TRIM_AHEAD_S = 0.15;

const clamp = (value: number, low: number, high: number): number => Math.min(high, Math.max(low, value));

/** A smoothed rate of change. */
class Rate {
  value = 0;
  private last = 0;

  update(reading: number, seconds: number): void {
    if (seconds <= 0) return;
    this.value += (reading - this.last - this.value * seconds) / (SMOOTHING_S + seconds);
    this.last = reading;
  }
}

export class Approach {
  private readonly speed = new Rate();
  private readonly drift = new Rate();
  /** The integral term, which overcomes friction and the motors' dead band. */
  private push = 0;

  /** `caution` scales all time constants, for a robot that has overshot. */
  constructor(
    private readonly goal: number,
    private readonly topPower: number,
    private readonly caution: number,
  ) {}

  /** `done` is each wheel's travel toward the goal. The powers are toward it too, and never negative. */
  step(done: WheelPair, seconds: number): WheelPair {
    const progress = (done.left + done.right) / 2;
    const lead = done.left - done.right;
    this.speed.update(progress, seconds);
    this.drift.update(lead, seconds);

    const speed = Math.max(0, this.speed.value);
    const remaining = this.goal - progress;
    const slack = remaining - speed * COAST_S * this.caution - speed ** 2 / (2 * BRAKING_M_PER_S2);
    const creep = remaining / (CREEP_S * this.caution);
    // The error is relative, so that the last millimetres take no longer than the last centimetres.
    const shortfall = (creep - speed) / Math.max(creep, speed);
    const hasRoom = POWER_PER_METRE * slack + this.push < this.topPower;
    if (hasRoom || shortfall < 0)
      this.push = clamp(this.push + (PUSH_PER_S / this.caution) * shortfall * seconds, 0, this.topPower);

    const power = clamp(POWER_PER_METRE * slack + this.push, 0, this.topPower);
    const trim = clamp(TRIM_PER_METRE * (lead + this.drift.value * TRIM_AHEAD_S), -power / 2, power / 2);
    return { left: Math.min(power - trim, this.topPower), right: Math.min(power + trim, this.topPower) };
  }
}
