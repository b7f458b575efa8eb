/** Flight without drag, in closed form, so that no speed or time step can carry a piece through a target unseen. */
import type { ValueOf } from "dsshost";
import type { ChassisSpeeds, Flight, Pose2d, Target, Translation2d, Translation3d } from "dsshost/contracts";
import { place, rotate } from "../control/geometry.js";

export interface Launch {
  /** Where the piece leaves the robot, in metres on the field. */
  readonly position: Translation3d;
  /** In m/s on the field, with the robot's own motion included. */
  readonly velocity: Translation3d;
}

export interface Airspace {
  /** In m/s², downwards and above zero. */
  readonly gravity: number;
  /** The height of a piece's centre when it lands. */
  readonly floor: number;
  /** The field's far corner. The near one is the origin. */
  readonly size: Translation2d;
  /** The boxes that end a flight as a hit. */
  readonly targets: readonly ValueOf<typeof Target>[];
}

type Span = readonly [from: number, to: number];

const ALWAYS: Span = [-Infinity, Infinity];
const NEVER: Span = [Infinity, -Infinity];
const TRAJECTORY_POINTS = 41;

/** A piece takes along the velocity of the point of the robot that it leaves. `speeds` are field-relative. */
export function launchFromRobot(
  pose: Pose2d,
  speeds: ChassisSpeeds,
  shooter: {
    /** Where a piece leaves the robot, in metres in the robot's frame. */
    readonly Position: Translation3d;
    /** In m/s, relative to the robot. */
    readonly Speed: number;
    /** Radians above the horizontal. */
    readonly Pitch: number;
    /** Radians counter-clockwise from the robot's forward. */
    readonly Yaw: number;
  },
): Launch {
  const { Position, Speed, Pitch, Yaw } = shooter;
  const arm = rotate(Position, pose.Heading);
  const muzzle = rotate({ X: Speed * Math.cos(Pitch), Y: 0 }, pose.Heading + Yaw);
  return {
    position: { ...place(pose, Position), Z: Position.Z },
    velocity: {
      X: muzzle.X + speeds.Vx - speeds.Omega * arm.Y,
      Y: muzzle.Y + speeds.Vy + speeds.Omega * arm.X,
      Z: Speed * Math.sin(Pitch),
    },
  };
}

export const positionAt = ({ position, velocity }: Launch, gravity: number, time: number): Translation3d => ({
  X: position.X + velocity.X * time,
  Y: position.Y + velocity.Y * time,
  Z: position.Z + velocity.Z * time - (gravity * time * time) / 2,
});

function whileBetween({ position, velocity }: Launch, axis: "X" | "Y", low: number, high: number): Span {
  if (velocity[axis] === 0) return position[axis] >= low && position[axis] <= high ? ALWAYS : NEVER;
  const [a, b] = [(low - position[axis]) / velocity[axis], (high - position[axis]) / velocity[axis]];
  return a < b ? [a, b] : [b, a];
}

function whileAbove({ position, velocity }: Launch, gravity: number, height: number): Span {
  const root = Math.sqrt(velocity.Z ** 2 + 2 * gravity * (position.Z - height));
  return Number.isNaN(root) ? NEVER : [(velocity.Z - root) / gravity, (velocity.Z + root) / gravity];
}

const overlap = (...spans: Span[]): Span => [
  Math.max(...spans.map(([from]) => from)),
  Math.min(...spans.map(([, to]) => to)),
];

/** Infinite for a miss. */
function timeOfHit({ position, velocity }: Launch, gravity: number, target: ValueOf<typeof Target>): number {
  const { Position: at, Tolerance: by, Velocity: own = { X: 0, Y: 0, Z: 0 } } = target;
  // As seen from a moving target, the flight is a parabola too.
  const launch = { position, velocity: { X: velocity.X - own.X, Y: velocity.Y - own.Y, Z: velocity.Z - own.Z } };
  const [from, to] = overlap(
    [0, Infinity],
    whileBetween(launch, "X", at.X - by.X, at.X + by.X),
    whileBetween(launch, "Y", at.Y - by.Y, at.Y + by.Y),
    whileAbove(launch, gravity, at.Z - by.Z),
  );
  const [rises, falls] = whileAbove(launch, gravity, at.Z + by.Z);
  const time = from > rises && from < falls ? falls : from;
  return time <= to ? time : Infinity;
}

/** How and when a flight ends, with points along it. A piece may be thrown in from outside the field. */
export function predictFlight(launch: Launch, airspace: Airspace): Omit<ValueOf<typeof Flight>, "Id"> {
  const { gravity, floor, size, targets } = airspace;
  const lands = Math.max(0, whileAbove(launch, gravity, floor)[1]);
  const [enters, leaves] = overlap(
    [0, Infinity],
    whileBetween(launch, "X", 0, size.X),
    whileBetween(launch, "Y", 0, size.Y),
  );
  const landsInside = enters <= lands && lands <= leaves;
  let end: Pick<ValueOf<typeof Flight>, "Outcome" | "FlightTime" | "Target"> = landsInside
    ? { Outcome: "Landed", FlightTime: lands }
    : { Outcome: "LeftField", FlightTime: enters <= leaves ? Math.min(leaves, lands) : lands };
  // A goal may stand behind the wall, so a piece on its way to one has not left.
  let soonest = lands;
  for (const target of targets) {
    const FlightTime = timeOfHit(launch, gravity, target);
    if (FlightTime > soonest) continue;
    soonest = FlightTime;
    end = { Outcome: "Hit", FlightTime, Target: target.Name };
  }
  const Trajectory = Array.from({ length: TRAJECTORY_POINTS }, (_, i) =>
    positionAt(launch, gravity, (end.FlightTime * i) / (TRAJECTORY_POINTS - 1)),
  );
  return { ...end, Position: positionAt(launch, gravity, end.FlightTime), Trajectory };
}
