/** Dead reckoning for two wheels, with no clock: the drive's states go in, and a pose and speeds come out. */
import { Fault, type StateOf } from "dsshost";
import { AT_REST, followArc } from "../../swerve/control/geometry.js";
import type { DriveState } from "../drive/calibration.js";
import type { DriveOdometry } from "./contract.js";
import { EncoderTracker } from "./encoder-tracker.js";

/** Speeds are averaged over at least this long, since a count is coarse. */
const SPEED_WINDOW_MS = 90;
/** The robot is at rest when no count has changed for this long. */
const REST_MS = 150;
/** The announcement of a reset may come this long after the count that shows it, or before. */
const RESET_WAIT_MS = { after: 100, before: 500 };

/** Keeps what has to be remembered between two readings. */
export class DeadReckoning {
  /** When the drive last announced a reset of its encoders. */
  resetAt = -Infinity;
  private readonly wheels = [new EncoderTracker("LeftWheel"), new EncoderTracker("RightWheel")] as const;
  private steps: { at: number; metres: number; radians: number }[] = [];
  private doubtfulSince: number | undefined = undefined;

  /** Whether the last reading was put off, to see if the drive announces a reset. */
  get isInDoubt(): boolean {
    return this.doubtfulSince !== undefined;
  }

  /** The wheels whose counts run against their motors. */
  contraryWheels(now: number): EncoderTracker["side"][] {
    return this.wheels.filter((wheel) => wheel.isContrary(now)).map(({ side }) => side);
  }

  /** Brings the `Pose` and `Speeds` of `estimate` up to date. Gives false if it has put the reading off. */
  update(estimate: StateOf<typeof DriveOdometry>, drive: DriveState, at: number): boolean {
    const mayBeReset = this.wheels.map((wheel) => wheel.mayBeReset(drive)).includes(true);
    const track = drive.DistanceBetweenWheels;
    if (!track) throw new Fault("ActionNotSupported", "Odometry needs the drive's DistanceBetweenWheels");
    const wasReset = at - this.resetAt < RESET_WAIT_MS.before;
    if (mayBeReset && !wasReset && at - (this.doubtfulSince ??= at) < RESET_WAIT_MS.after) return false;
    this.doubtfulSince = undefined;

    const left = this.wheels[0].advance(drive, estimate.LeftCounts, at, wasReset);
    const right = this.wheels[1].advance(drive, estimate.RightCounts, at, wasReset);
    const step = { at, metres: (left + right) / 2, radians: (right - left) / track };
    if (left !== 0 || right !== 0) {
      estimate.Pose = followArc(estimate.Pose, { Vx: step.metres, Vy: 0, Omega: step.radians }, 1);
      this.steps.push(step);
      while (at - this.steps[1]!.at >= SPEED_WINDOW_MS) this.steps.shift();
      const seconds = (at - this.steps[0]!.at) / 1000;
      const rate = (of: "metres" | "radians") => this.steps.slice(1).reduce((sum, each) => sum + each[of], 0) / seconds;
      if (seconds > 0) estimate.Speeds = { Vx: rate("metres"), Vy: 0, Omega: rate("radians") };
    } else if (this.steps.length < 2 || at - this.steps.at(-1)!.at >= REST_MS) {
      this.steps = [step];
      estimate.Speeds = { ...AT_REST };
    }
    return true;
  }
}
