/** A cubic spline through waypoints, timed from rest to rest within a speed and an acceleration. */
import type { ChassisSpeeds, Pose2d, Translation2d } from "dsshost/contracts";
import { distance, wrapAngle } from "../control/geometry.js";
import type { Waypoint } from "./contract.js";

const SAMPLES_PER_SEGMENT = 100;
/** In metres. Waypoints that are nearer together are one. */
const SAME_PLACE = 0.01;

interface Sample extends Translation2d {
  speed: number;
  time: number;
}

/** Where the robot should be at one moment, and its field-relative speeds there. */
export interface Setpoint {
  readonly pose: Pose2d;
  readonly speeds: ChassisSpeeds;
}

function direction(from: Translation2d, to: Translation2d): Translation2d {
  const length = distance(from, to) || 1;
  return { X: (to.X - from.X) / length, Y: (to.Y - from.Y) / length };
}

/** A tangent is the mean of its two chords' directions, so it shrinks in a sharp corner and the path never loops. */
function spline(points: readonly Translation2d[], top: number): Sample[] {
  const chords = points.slice(1).map((point, i) => direction(points[i]!, point));
  const tangent = (i: number, axis: "X" | "Y") =>
    ((chords[i - 1] ?? chords[i]!)[axis] + (chords[i] ?? chords[i - 1]!)[axis]) / 2;
  const samples = chords.flatMap((_, i) => {
    const [from, to] = [points[i]!, points[i + 1]!];
    return Array.from({ length: SAMPLES_PER_SEGMENT }, (_, step) => {
      const u = step / SAMPLES_PER_SEGMENT;
      const along = (axis: "X" | "Y") =>
        from[axis] +
        (to[axis] - from[axis]) * u * u * (3 - 2 * u) +
        distance(from, to) * u * (1 - u) * ((1 - u) * tangent(i, axis) - u * tangent(i + 1, axis));
      return { X: along("X"), Y: along("Y") };
    });
  });
  return [...samples, points.at(-1)!].map(({ X, Y }) => ({ X, Y, speed: top, time: 0 }));
}

/** Slows the samples for each curve, then for speeding up and for braking, and gives each its time. */
function profile(samples: Sample[], acceleration: number): void {
  samples[0]!.speed = samples.at(-1)!.speed = 0;
  for (let i = 1; i < samples.length - 1; i++) {
    const [before, here, after] = [samples[i - 1]!, samples[i]!, samples[i + 1]!];
    const bend = distance(direction(before, here), direction(here, after));
    const radius = (distance(before, here) + distance(here, after)) / 2 / bend;
    here.speed = Math.min(here.speed, Math.sqrt(acceleration * radius));
  }
  for (const order of [samples, samples.toReversed()]) {
    order.reduce((last, next) => {
      next.speed = Math.min(next.speed, Math.sqrt(last.speed ** 2 + 2 * acceleration * distance(last, next)));
      return next;
    });
  }
  samples.reduce((last, next) => {
    next.time = last.time + (2 * distance(last, next)) / (last.speed + next.speed);
    return next;
  });
}

/** A path from `start` through the waypoints, as a function of time. */
export class Trajectory {
  /** In seconds. */
  readonly duration: number;
  private readonly samples: Sample[];
  private readonly headings: { time: number; heading: number }[];

  constructor(start: Pose2d, waypoints: readonly Waypoint[], speed: number, acceleration: number) {
    const points: Waypoint[] = [start];
    for (const point of waypoints) {
      const last = points.at(-1)!;
      if (distance(last, point) >= SAME_PLACE) points.push(point);
      else if (points.length > 1) points[points.length - 1] = { ...point, Heading: point.Heading ?? last.Heading };
    }
    this.samples = spline(points, speed);
    profile(this.samples, acceleration);
    this.duration = this.samples.at(-1)!.time;
    this.headings = points.flatMap(({ Heading }, i) =>
      Heading === undefined ? [] : { time: this.samples[i * SAMPLES_PER_SEGMENT]!.time, heading: Heading },
    );
  }

  /** `time` is from 0 to less than `duration`. */
  at(time: number): Setpoint {
    const index = this.samples.findIndex((sample) => sample.time > time);
    const [from, to] = [this.samples[index - 1]!, this.samples[index]!];
    const speed = from.speed + ((to.speed - from.speed) * (time - from.time)) / (to.time - from.time);
    const way = ((from.speed + speed) / 2) * (time - from.time);
    const { X, Y } = direction(from, to);
    const { Heading, Omega } = this.headingAt(time);
    return {
      pose: { X: from.X + X * way, Y: from.Y + Y * way, Heading },
      speeds: { Vx: X * speed, Vy: Y * speed, Omega },
    };
  }

  /** It eases from each given heading to the next, the short way round. */
  private headingAt(time: number): { Heading: number; Omega: number } {
    const index = this.headings.findLastIndex((each) => each.time <= time);
    const [from, to] = [this.headings[index]!, this.headings[index + 1]];
    if (!to) return { Heading: from.heading, Omega: 0 };
    const [turn, seconds] = [wrapAngle(to.heading - from.heading), to.time - from.time];
    const u = (time - from.time) / seconds;
    return { Heading: wrapAngle(from.heading + turn * u * u * (3 - 2 * u)), Omega: (turn * 6 * u * (1 - u)) / seconds };
  }
}
