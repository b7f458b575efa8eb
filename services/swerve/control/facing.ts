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

  /** In rad/s, to hold for the next `seconds`. The goal may change between calls. */
  turnRate(heading: number, goal: number, seconds: number): number {
    const { Kp, Ki, Kd, RateFeedforward, MaximumRate, MaximumAcceleration } = this.settings;
    const { position, velocity } = this.setpoint;
    if (!(seconds > 0)) return velocity * RateFeedforward;
    const error = wrapAngle(position - heading);
    const errorRate = wrapAngle(error - this.error) / seconds;
    this.error = error;
    this.integral = clamp(this.integral + Ki * error * seconds, MaximumRate);

    const limits = { velocity: MaximumRate, acceleration: MaximumAcceleration };
    this.setpoint = trapezoidStep(this.setpoint, position + wrapAngle(goal - position), limits, seconds);
    const profileRate = (this.setpoint.position - position) / seconds;
    return RateFeedforward * profileRate + Kp * error + this.integral + Kd * errorRate;
  }
}
