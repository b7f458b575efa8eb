import type { ChassisSpeeds, SwerveModuleState, Translation2d } from "dsshost/contracts";
import { chordRatio, clamp, distance, mean, toRobotFrame, wrapAngle } from "./geometry.js";
import { refusal } from "./refusal.js";

const MIN_SPACING_METERS = 0.01;
/** Below this speed, in m/s, a direction is rounding noise. */
const STILL = 1e-6;

/** Between the speeds of a chassis, in its own frame, and the states of its modules. */
export class SwerveKinematics {
  /** Where each module is, in metres from the robot's centre. */
  readonly modules: readonly Translation2d[];
  private readonly centre: Translation2d;

  /** Throws if the modules cannot tell a turn from a slide. */
  constructor(modules: readonly Translation2d[]) {
    if (modules.length < 2) throw refusal(`Modules: a swerve drive needs at least 2, not ${modules.length}`);
    modules.forEach((module, i) => {
      if (!Number.isFinite(distance(module))) throw refusal(`Modules[${i}] is not a finite position`);
      const twin = modules.findIndex((other) => distance(module, other) < MIN_SPACING_METERS);
      if (twin < i) throw refusal(`Modules[${twin}] and Modules[${i}] coincide: they are less than 1 cm apart`);
    });
    this.modules = modules.map(({ X, Y }) => ({ X, Y }));
    this.centre = { X: mean(modules.map(({ X }) => X)), Y: mean(modules.map(({ Y }) => Y)) };
  }

  /** A module that need not move keeps its angle in `present`. */
  toModuleStates({ Vx, Vy, Omega }: ChassisSpeeds, present: readonly SwerveModuleState[] = []): SwerveModuleState[] {
    return this.modules.map(({ X, Y }, i) => {
      const [x, y] = [Vx - Omega * Y, Vy + Omega * X];
      const Speed = Math.hypot(x, y);
      return Speed < STILL ? { Speed: 0, Angle: present[i]?.Angle ?? 0 } : { Speed, Angle: Math.atan2(y, x) };
    });
  }

  /** The least-squares fit, where the modules disagree. */
  toChassisSpeeds(states: readonly SwerveModuleState[]): ChassisSpeeds {
    this.checkCount("states", states);
    const { centre, modules } = this;
    let [sumX, sumY, moment, spread] = [0, 0, 0, 0];
    states.forEach(({ Speed, Angle }, i) => {
      const [x, y] = [Speed * Math.cos(Angle), Speed * Math.sin(Angle)];
      const [armX, armY] = [modules[i]!.X - centre.X, modules[i]!.Y - centre.Y];
      sumX += x;
      sumY += y;
      moment += armX * y - armY * x;
      spread += armX * armX + armY * armY;
    });
    const Omega = moment / spread;
    return { Vx: sumX / states.length + Omega * centre.Y, Vy: sumY / states.length - Omega * centre.X, Omega };
  }

  /** @internal */
  checkCount(name: string, { length }: readonly unknown[]): void {
    const count = this.modules.length;
    if (length !== count) throw refusal(`${name}: expected ${count}, one for each module, but got ${length}`);
  }
}

/** Slows all modules alike until none exceeds `topSpeed`, so that the robot keeps its course. */
export function desaturate(states: readonly SwerveModuleState[], topSpeed: number): SwerveModuleState[] {
  const fastest = Math.max(...states.map(({ Speed }) => Math.abs(Speed)));
  const scale = fastest > topSpeed ? topSpeed / fastest : 1;
  return states.map(({ Speed, Angle }) => ({ Speed: Speed * scale, Angle }));
}

/** The same motion within a quarter turn of `presentAngle`, with the wheel reversed if need be. */
export function optimize({ Speed, Angle }: SwerveModuleState, presentAngle: number): SwerveModuleState {
  const turn = wrapAngle(Angle - presentAngle);
  if (Math.abs(turn) <= Math.PI / 2) return { Speed, Angle: presentAngle + turn };
  return { Speed: 0 - Speed, Angle: presentAngle + turn - Math.sign(turn) * Math.PI };
}

/** The speeds to hold for one period so that a turning robot ends where a straight line would have taken it. */
export function discretize(speeds: ChassisSpeeds, seconds: number): ChassisSpeeds {
  // Near a whole turn in one period the chord vanishes, and no speed would do.
  const turn = clamp(speeds.Omega * seconds, Math.PI);
  const { Vx, Vy, Omega } = toRobotFrame(speeds, turn / 2);
  return { Vx: Vx / chordRatio(turn), Vy: Vy / chordRatio(turn), Omega };
}
