/**
 * Fuses odometry with vision that arrives late. A measurement corrects the pose as it was when the picture was taken,
 * and the odometry since then is laid on top. Measurements may come in any order: the result is the same.
 */
import type { Pose2d } from "dsshost/contracts";
import { compose, relative, wrapAngle } from "./geometry.js";

const HISTORY_SECONDS = 2;
const MAX_FIXES = 1000;

/** The estimate at a moment, and what odometry said then. */
interface Anchor {
  readonly odometry: Pose2d;
  estimate: Pose2d;
}

interface Fix extends Anchor {
  readonly time: number;
  readonly seen: Pose2d;
  readonly deviations: Pose2d;
}

const carry = (anchor: Anchor, odometry: Pose2d): Pose2d =>
  compose(anchor.estimate, relative(anchor.odometry, odometry));

function blend(from: Pose2d, to: Pose2d, shareOf: (axis: keyof Pose2d) => number): Pose2d {
  return {
    X: from.X + (to.X - from.X) * shareOf("X"),
    Y: from.Y + (to.Y - from.Y) * shareOf("Y"),
    Heading: wrapAngle(from.Heading + wrapAngle(to.Heading - from.Heading) * shareOf("Heading")),
  };
}

/** Estimates a robot's pose on the field from its odometry and from vision measurements that arrive late. */
export class PoseEstimator {
  private readonly history: { time: number; odometry: Pose2d }[] = [];
  private readonly fixes: Fix[] = [];
  private base: Anchor;

  /** Odometry and the estimate both start at `start`. `deviations` are odometry's; 0 ignores vision on that axis. */
  constructor(
    start: Pose2d,
    private readonly deviations: Pose2d,
  ) {
    this.base = { odometry: start, estimate: start };
  }

  /** The newest odometry, corrected by the vision measurements so far. */
  get pose(): Pose2d {
    return carry(this.fixes.at(-1) ?? this.base, this.history.at(-1)?.odometry ?? this.base.odometry);
  }

  /** `time` is in seconds, and never goes back. */
  addOdometry(time: number, odometry: Pose2d): void {
    const { history, fixes } = this;
    if (history.at(-1)?.time === time) history.pop();
    history.push({ time, odometry });
    while (history[0]!.time < time - HISTORY_SECONDS) history.shift();
    while (fixes[0] && fixes[0].time < history[0]!.time) this.base = fixes.shift()!;
  }

  /** False if it cannot be used: it is not finite, or `time` is outside the last 2 s of odometry. */
  addVision(time: number, seen: Pose2d, deviations: Pose2d): boolean {
    const odometry = this.odometryAt(time);
    const isSound =
      Number.isFinite(seen.X + seen.Y + seen.Heading) && Object.values(deviations).every((one) => one >= 0);
    if (!odometry || !isSound) return false;
    const { fixes } = this;
    const at = fixes.findLastIndex((fix) => fix.time <= time) + 1;
    fixes.splice(at, 0, { time, seen, deviations, odometry, estimate: seen });
    for (let i = at; i < fixes.length; i++) this.apply(fixes[i]!, fixes[i - 1] ?? this.base);
    if (fixes.length > MAX_FIXES) this.base = fixes.shift()!;
    return true;
  }

  /** The gain is that of a continuous Kalman filter in its steady state, so teams' usual deviations carry over. */
  private apply(fix: Fix, previous: Anchor): void {
    const own = this.deviations;
    const gain = (axis: keyof Pose2d) => (own[axis] === 0 ? 0 : 1 / (1 + fix.deviations[axis] / own[axis]));
    fix.estimate = blend(carry(previous, fix.odometry), fix.seen, gain);
  }

  private odometryAt(time: number): Pose2d | undefined {
    const next = this.history.findIndex((sample) => sample.time >= time);
    const [before, after] = [this.history[next - 1], this.history[next]];
    if (after?.time === time) return after.odometry;
    if (!before || !after) return undefined;
    return blend(before.odometry, after.odometry, () => (time - before.time) / (after.time - before.time));
  }
}
