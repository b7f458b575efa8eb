/** The mechanisms that handle game pieces. Their frame is the swerve drive's. */
import { contract, op, t } from "dsshost";
import { Angle, Reported, Translation2d, Translation3d } from "./swerve-geometry.js";

const Count = t.int({ default: 0, minimum: 0 });
export const PieceType = t.string({ default: "Ball", minLength: 1, maxLength: 100 });

const Holding = t.struct("Holding", { PieceType, Count: t.field(Count, { description: "How many it holds now" }) });

/** Collects game pieces of one type while it runs. */
export const Intake = contract({
  id: "urn:dsshost:2026/12/intake",
  description: "Collects game pieces of one type while it runs",
  state: t.struct(
    "IntakeState",
    {
      PieceType,
      Capacity: t.int({ default: 1, minimum: 1, maximum: 1000 }),
      Count,
      IsRunning: t.bool({ default: false }),
      Reach: t.list(Translation2d, { default: [], description: "The outline of where it collects, on the robot" }),
    },
    { namespace: "urn:dsshost:2026/12/intake" },
  ),
  operations: {
    /** Starts or stops collecting. */
    setRunning: op.update(t.struct("SetRunningRequest", { IsRunning: t.bool() })),
    /** Gives a piece up, as to a shooter. Faults if it holds none. */
    takePiece: op.update(t.struct("TakePieceRequest", {}), Holding, {
      description: "Gives a piece up, as to a shooter. Faults if it holds none",
    }),
    /** The intake has taken a piece in. `Count` is how many it holds now. */
    collected: op.event(Holding),
  },
});

const margin = t.double({ default: 0.2, minimum: 0, maximum: 100, unit: "m" });

const rate = t.double({ default: 0, minimum: -100, maximum: 100, unit: "m/s" });

/** A box that a shot should pass through: its centre, and a tolerance to either side. */
export const Target = t.struct("Target", {
  Name: t.string({ default: "Target", maxLength: 100 }),
  Position: Translation3d,
  Tolerance: t.struct("Tolerance", { X: margin, Y: margin, Z: margin }, { default: {}, description: "To either side" }),
  Velocity: t.optional(t.struct("TargetVelocity", { X: rate, Y: rate, Z: rate }), {
    description: "Default: it stands",
  }),
});

/** How and where the flight of a game piece ends. */
export const FlightEnd = t.struct("FlightEnd", {
  Id: t.int({ description: "Of the projectile. 0 in a preview" }),
  /** Whether the piece hits a target, lands or leaves the field. */
  Outcome: t.enum("Outcome", ["Hit", "Landed", "LeftField"]),
  /** The name of the target that the piece hits, if any. */
  Target: t.optional(t.string(), { description: "The name of the one that it hits" }),
  /** Seconds from the launch to the end. */
  FlightTime: t.double({ unit: "s" }),
  /** Where the flight ends, in metres on the field. */
  Position: Reported.Point,
});

/** A predicted flight of a game piece: its end and its path. */
export const Flight = t.extend(FlightEnd, "Flight", {
  /** Points along the flight, in metres on the field. */
  Trajectory: t.list(Reported.Point),
});

const LaunchSpeed = t.double({ minimum: 0, maximum: 100, unit: "m/s" });
const Pitch = t.double({ minimum: -1.5708, maximum: 1.5708, unit: "rad", description: "Above the horizontal" });

const Shot = t.struct("Shot", {
  Speed: t.optional(LaunchSpeed),
  Pitch: t.optional(Pitch),
  Yaw: t.optional(Angle),
  Target: t.optional(Target, { description: "Default: those of the field" }),
});

/** Launches game pieces from a robot. What a shot leaves out is as in the state. */
export const Shooter = contract({
  id: "urn:dsshost:2026/12/shooter",
  description: "Launches game pieces from a robot. What a shot leaves out is as in the state",
  state: t.struct(
    "ShooterState",
    {
      Position: t.field(Translation3d, { default: { X: 0.2, Z: 0.6 }, description: "Where a piece leaves the robot" }),
      Speed: t.field(LaunchSpeed, { default: 7.5 }),
      Pitch: t.field(Pitch, { default: 1 }),
      Yaw: t.field(Angle, { default: 0, description: "From the robot's forward" }),
      Shots: Count,
      Hits: Count,
    },
    { namespace: "urn:dsshost:2026/12/shooter" },
  ),
  operations: {
    /** Predicts what a shot would do now, and launches nothing. */
    preview: op.query(Shot, Flight, { description: "What a shot would do now" }),
    /** Launches a piece, and answers at once with the prediction. `hit` or `missed` tells the outcome. */
    shoot: op.update(Shot, Flight, { description: "Answers at once, with the prediction" }),
    /** A piece has reached a target. */
    hit: op.event(FlightEnd),
    /** A piece has landed or left the field without a hit. */
    missed: op.event(FlightEnd),
  },
});
