import type { ChassisSpeeds, Translation2d } from "dsshost/contracts";
import type { ModuleCommand } from "../control/drivetrain.js";
import { SUPPLY_VOLTS, type Gearbox } from "./gearbox.js";

/** The robot in its own frame, as the tyres' impulses so far leave it. */
export interface Slab extends ChassisSpeeds {
  readonly mass: number;
  readonly inertia: number;
}

/** The share of the steering motor's torque that its controller plans to brake with. */
const STEER_BRAKING = 0.3;
/** The passes converge for anything below 2. */
const OVER_RELAXATION = 1.5;

/** One steered wheel. Its tyre sticks until the force leaves the circle of friction, and then slides. */
export class SimulatedModule {
  angle = 0;
  wheelAngle = 0;
  wheelSpeed = 0;
  amperes = 0;
  /** In m/s, of the tread over the floor. */
  slip = 0;
  private steerSpeed = 0;
  private step!: { command: ModuleCommand; seconds: number; from: number; cos: number; sin: number };
  /** What the floor has given the robot here in this step, along the wheel and across it. */
  private along = 0;
  private across = 0;

  /** `leastMass` is what the robot seems to weigh when pushed at this place in the direction that turns it most. */
  constructor(
    private readonly position: Translation2d,
    private readonly radius: number,
    private readonly leastMass: number,
    private readonly drive: Gearbox,
    private readonly steer: Gearbox,
  ) {}

  begin(command: ModuleCommand, seconds: number): void {
    const { steer } = this;
    const error = command.angle - this.angle;
    const braking = (STEER_BRAKING * steer.peakTorque) / steer.spec.Inertia;
    const rate = Math.sign(error) * Math.min(Math.abs(error) / seconds, Math.sqrt(2 * braking * Math.abs(error)));
    const volts = steer.backEmf * rate + steer.spec.FrictionVoltage * Math.sign(rate);
    this.steerSpeed = steer.speedAfter({ volts, wheelSpeed: rate, gain: SUPPLY_VOLTS }, this.steerSpeed, seconds);
    this.angle += this.steerSpeed * seconds;
    this.step = { command, seconds, from: this.wheelSpeed, cos: Math.cos(this.angle), sin: Math.sin(this.angle) };
    this.along = this.across = 0;
  }

  /**
   * Brings the wheel, and an impulse of at most `limit`, into line with the motion `seen`, and gives the change in that
   * impulse to `slab`. Returns the change as a speed. `sharers` is how many modules do so at once.
   */
  grip(seen: ChassisSpeeds, slab: Slab, limit: number, sharers: number): number {
    const { position, radius } = this;
    const { command, seconds, from, cos, sin } = this.step;
    const mass = (OVER_RELAXATION * this.leastMass) / sharers;
    const [x, y] = [seen.Vx - seen.Omega * position.Y, seen.Vy + seen.Omega * position.X];
    const sideways = this.across - mass * (y * cos - x * sin);
    const forwardAt = (speed: number) => this.along + mass * (speed * radius - (x * cos + y * sin));
    const scaleFor = (forward: number) => {
      const needed = Math.sqrt(forward * forward + sideways * sideways);
      return needed > limit ? limit / needed : 1;
    };
    const load = (speed: number) => {
      const forward = forwardAt(speed);
      return forward * scaleFor(forward) * radius;
    };
    this.wheelSpeed = this.drive.speedAfter(command, from, seconds, load);

    const forward = forwardAt(this.wheelSpeed);
    const scale = scaleFor(forward);
    const [moreAlong, moreAcross] = [forward * scale - this.along, sideways * scale - this.across];
    this.along += moreAlong;
    this.across += moreAcross;
    this.slip = Math.hypot(this.wheelSpeed * radius - (x * cos + y * sin), y * cos - x * sin);
    const [impulseX, impulseY] = [moreAlong * cos - moreAcross * sin, moreAlong * sin + moreAcross * cos];
    slab.Vx += impulseX / slab.mass;
    slab.Vy += impulseY / slab.mass;
    slab.Omega += (position.X * impulseY - position.Y * impulseX) / slab.inertia;
    return Math.hypot(moreAlong, moreAcross) / mass;
  }

  finish(): void {
    this.wheelAngle += this.wheelSpeed * this.step.seconds;
    this.amperes = this.drive.amperes(this.step.command, this.wheelSpeed);
  }
}
