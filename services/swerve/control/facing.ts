import type { StateOf } from "dsshost";
import type { SwerveDrive } from "dsshost/contracts";
import { clamp, wrapAngle } from "./geometry.js";
import { trapezoidStep } from "./profile.js";

export type FacingSettings = StateOf<typeof SwerveDrive>["Facing"];

/** Turns to a heading the short way: a PID follows a trapezoid profile, whose own rate is fed forward. */
export class FacingController {
  /** The profile's heading less the robot's, at the last `turnRate`. */
  error = 0;
  private setpoint: { position: number; velocity: number };
  private integral = 0;

  /** The profile starts from how the robot is turning now. */
  constructor(
    private readonly settings: FacingSettings,
    heading: number,
    rate = 0,
  ) {
    this.setpoint = { position: heading, velocity: rate };
  }

  /** In rad/s, to hold for the next `seconds`. The goal may change between calls, and `goalRate` says how fast it moves. */
  turnRate(heading: number, goal: number, seconds: number, goalRate = 0): number {
    const { Kp, Ki, Kd, RateFeedforward, MaximumRate, MaximumAcceleration } = this.settings;
    const { position, velocity } = this.setpoint;
    if (!(seconds > 0)) return velocity * RateFeedforward;
    const error = wrapAngle(position - heading);
    const errorRate = wrapAngle(error - this.error) / seconds;
    this.error = error;
    this.integral = clamp(this.integral + Ki * error * seconds, MaximumRate);

    // The profile is planned as seen from the moving goal, with the rate that is left in the direction of the goal.
    const drift = clamp(goalRate, MaximumRate);
    const way = wrapAngle(goal - position);
    const spare = Math.max(MaximumRate - drift * Math.sign(way), MaximumRate / 100);
    const limits = { velocity: spare, acceleration: MaximumAcceleration };
    const next = trapezoidStep({ position, velocity: velocity - drift }, position + way, limits, seconds);
    this.setpoint = { position: next.position + drift * seconds, velocity: next.velocity + drift };
    const profileRate = (this.setpoint.position - position) / seconds;
    return RateFeedforward * profileRate + Kp * error + this.integral + Kd * errorRate;
  }
}
