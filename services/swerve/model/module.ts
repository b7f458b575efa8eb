import type { ChassisSpeeds, Translation2d } from "dsshost/contracts";
import type { ModuleCommand } from "../control/drivetrain.js";
import { SUPPLY_VOLTS, type Gearbox, type Load } from "./gearbox.js";

/** The robot as a planar rigid body in its own frame, with the tyre impulses so far applied. */
export interface PlanarBody extends ChassisSpeeds {
  readonly mass: number;
  readonly inertia: number;
}

/** The share of the steering motor's torque that its controller plans to brake with. */
const STEER_BRAKING = 0.3;

/** One steered wheel. Its tyre sticks until the force leaves the circle of friction, and then slides. */
export class SimulatedModule implements Load {
  angle = 0;
  wheelAngle = 0;
  wheelSpeed = 0;
  amperes = 0;
  /** In m/s, of the tread over the floor. */
  slip = 0;
  private steerSpeed = 0;
  private step!: { command: ModuleCommand; seconds: number; from: number; cos: number; sin: number };
  /** The impulse from the floor in this step, along the wheel and across it. */
  private along = 0;
  private across = 0;
  private limit = 0;
  /** The speeds of the robot at this place, along the wheel and across it. */
  private rolling = 0;
  private sliding = 0;

  /**
   * `mass` is the impulse that a pass applies for each 1 m/s of slip. It affects the rate of convergence, not the
   * result.
   */
  constructor(
    private readonly position: Translation2d,
    private readonly radius: number,
    private readonly mass: number,
    private readonly drive: Gearbox,
    private readonly steer: Gearbox,
  ) {}

  begin(command: ModuleCommand, body: PlanarBody, seconds: number): void {
    const { steer } = this;
    const error = command.angle - this.angle;
    const braking = (STEER_BRAKING * steer.peakTorque) / steer.spec.Inertia;
    const rate = Math.sign(error) * Math.min(Math.abs(error) / seconds, Math.sqrt(2 * braking * Math.abs(error)));
    const volts = steer.backEmf * rate + steer.spec.FrictionVoltage * Math.sign(rate);
    this.steerSpeed = steer.speedAfter({ volts, wheelSpeed: rate, gain: SUPPLY_VOLTS }, this.steerSpeed, seconds);
    this.angle += this.steerSpeed * seconds;
    this.step = { command, seconds, from: this.wheelSpeed, cos: Math.cos(this.angle), sin: Math.sin(this.angle) };
    // Warm starting: the last step's impulse is close to this one's, which saves most of the passes.
    this.give(body, this.along, this.across);
  }

  /**
   * One solver pass: fits the wheel's speed and an impulse of at most `limit` to the motion `seen`, and applies the
   * change in impulse to `body`. Returns the change as a speed.
   */
  grip(seen: ChassisSpeeds, body: PlanarBody, limit: number): number {
    const { position, radius, mass } = this;
    const { command, seconds, from, cos, sin } = this.step;
    const x = seen.Vx - seen.Omega * position.Y;
    const y = seen.Vy + seen.Omega * position.X;
    this.rolling = x * cos + y * sin;
    this.sliding = y * cos - x * sin;
    this.limit = limit;
    this.wheelSpeed = this.drive.speedAfter(command, from, seconds, this);

    const forward = this.along + mass * (this.wheelSpeed * radius - this.rolling);
    const scale = this.shareHeld(forward);
    const moreAlong = forward * scale - this.along;
    const moreAcross = (this.across - mass * this.sliding) * scale - this.across;
    this.along += moreAlong;
    this.across += moreAcross;
    this.give(body, moreAlong, moreAcross);
    return (Math.abs(moreAlong) + Math.abs(moreAcross)) / mass;
  }

  angularImpulseAt(wheelSpeed: number): number {
    const forward = this.along + this.mass * (wheelSpeed * this.radius - this.rolling);
    return forward * this.shareHeld(forward) * this.radius;
  }

  finish(): void {
    this.wheelAngle += this.wheelSpeed * this.step.seconds;
    this.amperes = this.drive.amperes(this.step.command, this.wheelSpeed);
    this.slip = Math.hypot(this.wheelSpeed * this.radius - this.rolling, this.sliding);
  }

  /** How much of the impulse that would keep the tyre from sliding lies within the circle of friction. */
  private shareHeld(forward: number): number {
    const sideways = this.across - this.mass * this.sliding;
    const needed = Math.sqrt(forward * forward + sideways * sideways);
    return needed > this.limit ? this.limit / needed : 1;
  }

  private give(body: PlanarBody, along: number, across: number): void {
    const { cos, sin } = this.step;
    const x = along * cos - across * sin;
    const y = along * sin + across * cos;
    body.Vx += x / body.mass;
    body.Vy += y / body.mass;
    body.Omega += (this.position.X * y - this.position.Y * x) / body.inertia;
  }
}
