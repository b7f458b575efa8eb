import { contract, op, t, type ValueOf } from "dsshost";
import { Pose2d, SwerveDrive } from "dsshost/contracts";

const limit = (value: number, unit: string, description?: string) =>
  t.double({ default: value, minimum: 0.01, maximum: 1000, unit, description });

const Waypoint = t.struct("Waypoint", {
  X: Pose2d.fields.X,
  Y: Pose2d.fields.Y,
  Heading: t.optional(t.double({ minimum: -1e6, maximum: 1e6, unit: "rad" }), {
    description: "Where the robot faces there. Default: on its way from the last heading to the next",
  }),
});
/** A point of a path, on the field. */
export type Waypoint = ValueOf<typeof Waypoint>;

/** Takes any `SwerveDrive` along a smooth path through waypoints. */
export const PathFollower = contract({
  id: "urn:dsshost:2026/12/pathfollower",
  description: "Takes a swerve drive along a smooth path through waypoints",
  state: t.struct("PathFollowerState", {
    Alliance: t.enum("Alliance", ["Blue", "Red"], { default: "Blue", description: "Paths are written for Blue" }),
    Symmetry: t.enum("FieldSymmetry", ["Rotated", "Mirrored"], {
      default: "Rotated",
      description: "Red's half is Blue's turned about the field's centre, or mirrored in its centre line",
    }),
    FieldSize: t.struct("PathFieldSize", { X: limit(16.5, "m"), Y: limit(8.2, "m") }, { default: {} }),
    Kp: limit(5, "1/s", "The speed that is added for each metre off the path"),
    MaximumError: limit(0.5, "m", "Further from where it should be, it gives up"),
  }),
  operations: {
    /** Drives from where it is through the waypoints, and answers at rest. */
    followPath: op.action(
      t.struct("FollowPathRequest", {
        Waypoints: t.list(Waypoint, { minItems: 1, maxItems: 200 }),
        MaximumSpeed: limit(3, "m/s"),
        MaximumAcceleration: limit(3, "m/s²", "Along the path, and across it in a curve"),
        Flip: t.bool({ default: true, description: "False takes the waypoints as they are for Red too" }),
      }),
      t.struct("FollowPathResponse", {
        Seconds: t.double({ unit: "s" }),
        GreatestError: t.double({ unit: "m", description: "From where it should have been, by its own estimate" }),
      }),
      {
        progress: t.struct("FollowPathProgress", { Fraction: t.double(), Setpoint: SwerveDrive.state.fields.Pose }),
        description: "Drives from where it is through the waypoints, and answers at rest",
      },
    ),
  },
});
