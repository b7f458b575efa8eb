/**
 * The modules of a robot and their grip on the floor. For each step of the engine it finds the impulses that motors and
 * tyres settle on together, and hands their sum to the body. Its only state is the modules' and the gyro's.
 */
import type { ChassisSpeeds, Translation2d } from "dsshost/contracts";
import type { ModuleCommand, NominalDrivetrain, SwerveReadings } from "../control/drivetrain.js";
import { AT_REST, distance, toFieldFrame, toRobotFrame } from "../control/geometry.js";
import { refusal } from "../control/refusal.js";
import { Gearbox, SUPPLY_VOLTS } from "./gearbox.js";
import type { Robot } from "./robot.js";
import { SimulatedModule, type PlanarBody } from "./module.js";

const MAX_PASSES = 30;
/** The solver has converged when a pass changes no speed by this much, in m/s. */
const SETTLED = 1e-4;
/** The passes converge for anything below 2. */
const OVER_RELAXATION = 1.5;

/** The body at the start of a step. */
export interface BodyMotion {
  readonly heading: number;
  /** Field-relative. */
  readonly speeds: ChassisSpeeds;
  /** In m/s²: gravity, or 0 in the air. */
  readonly support: number;
}

/** The minmod function: the argument of smaller magnitude, or 0 if the signs differ. */
const minmod = (a: number, b: number): number => (a * b <= 0 ? 0 : Math.abs(a) < Math.abs(b) ? a : b);
const combine = (a: ChassisSpeeds, b: ChassisSpeeds, by: (a: number, b: number) => number): ChassisSpeeds => ({
  Vx: by(a.Vx, b.Vx),
  Vy: by(a.Vy, b.Vy),
  Omega: by(a.Omega, b.Omega),
});
const plus = (a: number, b: number) => a + b;
const minus = (a: number, b: number) => a - b;

export class Chassis {
  readonly nominal: NominalDrivetrain;
  readonly modules: readonly SimulatedModule[];
  /** The moment of inertia about the vertical, in kg m², taken as that of a uniform slab. */
  readonly inertia: number;
  private gyroYaw = 0;
  private handedOver: ChassisSpeeds | undefined;
  private lastPush = AT_REST;

  /** Throws if a module is outside the frame. `gaussian` draws the gyro's noise. */
  constructor(
    readonly robot: Robot,
    { Modules: positions, Length, Width }: { Modules: readonly Translation2d[]; Length: number; Width: number },
    private readonly gaussian: () => number,
  ) {
    const { Mass, WheelRadius } = robot;
    const outside = positions.findIndex(({ X, Y }) => Math.abs(X) > Length / 2 || Math.abs(Y) > Width / 2);
    if (outside >= 0) throw refusal(`Modules[${outside}] lies outside the robot, which is ${Length} m by ${Width} m`);
    const [drive, steer] = [new Gearbox(robot.Drive), new Gearbox(robot.Steer)];
    this.inertia = (Mass * (Length * Length + Width * Width)) / 12;
    this.modules = positions.map((position) => {
      // The robot's effective mass at this module, in the direction that turns it most.
      const leastMass = 1 / (1 / Mass + distance(position) ** 2 / this.inertia);
      return new SimulatedModule(position, WheelRadius, (OVER_RELAXATION * leastMass) / positions.length, drive, steer);
    });
    const [ks, kv] = [robot.Drive.FrictionVoltage, drive.backEmf / WheelRadius];
    this.nominal = { wheelRadius: WheelRadius, supplyVolts: SUPPLY_VOLTS, ks, kv };
  }

  read(time: number): SwerveReadings {
    const modules = this.modules.map(({ angle, wheelAngle, wheelSpeed }) => ({ angle, wheelAngle, wheelSpeed }));
    return { time, gyroYaw: this.gyroYaw, modules };
  }

  /** Call it when the body is stopped from outside the model. */
  halt(): void {
    for (const module of this.modules) module.wheelSpeed = 0;
    this.handedOver = undefined;
  }

  /** Tells the gyro how far the body really turned in a step. */
  sense(turn: number, seconds: number): void {
    const { GyroDrift, GyroNoise } = this.robot;
    this.gyroYaw += turn + GyroDrift * seconds + GyroNoise * Math.sqrt(seconds) * this.gaussian();
  }

  /** The change that the tyres make to the body's field-relative speeds. */
  step(commands: readonly ModuleCommand[], { heading, speeds, support }: BodyMotion, seconds: number): ChassisSpeeds {
    // The engine solves contacts after this. A sustained external push is assumed to continue, or a braked robot would
    // creep under it, and stalled wheels would roll against a wall. A single impact is not.
    const push = combine(speeds, this.handedOver ?? speeds, minus);
    const unaided = combine(speeds, combine(push, this.lastPush, minmod), plus);
    this.lastPush = push;

    const midway = heading + (speeds.Omega * seconds) / 2;
    const { Mass, Grip } = this.robot;
    const before = toRobotFrame(unaided, midway);
    const body: PlanarBody = { Vx: before.Vx, Vy: before.Vy, Omega: before.Omega, mass: Mass, inertia: this.inertia };
    const grip = ((Grip * Mass * support) / this.modules.length) * seconds;
    this.modules.forEach((module, i) => module.begin(commands[i]!, body, seconds));
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      // A Jacobi iteration: all modules see the same motion and share the correction, so their order does not matter.
      const seen = { Vx: body.Vx, Vy: body.Vy, Omega: body.Omega };
      let most = 0;
      for (const module of this.modules) most = Math.max(most, module.grip(seen, body, grip));
      if (most < SETTLED) break;
    }
    for (const module of this.modules) module.finish();

    const change = toFieldFrame(combine(body, before, minus), midway);
    this.handedOver = combine(speeds, change, plus);
    return change;
  }
}
