import { contract, op, t } from "dsshost";
import { Odometry, Pose2d } from "dsshost/contracts";

const Counts = t.enum("EncoderCounts", ["Forward", "Backward", "Unsigned"], {
  default: "Forward",
  description: "Which way the wheel turns when its count rises. Unsigned takes the direction from the motor",
});
const tolerance = (unit: string) => t.double({ default: 0.03, minimum: 0.005, maximum: 10, unit });
const Power = t.double({ default: 0.5, minimum: 0.01, maximum: 1 });
const { Pose } = Odometry.state.fields;

/** Dead reckoning from the encoders of any `Drive`, and going to a pose by it. */
export const DriveOdometry = contract({
  id: "urn:dsshost:2026/12/driveodometry",
  description: "Dead reckoning from a drive's encoders. X is forward, Y left, and counter-clockwise positive",
  extends: Odometry,
  state: t.extend(Odometry.state, "DriveOdometryState", {
    PollingInterval: t.int({
      default: 50,
      minimum: 5,
      maximum: 1000,
      unit: "ms",
      description: "How often the drive is asked, while it announces nothing by itself",
    }),
    LeftCounts: Counts,
    RightCounts: Counts,
    Problem: t.string({ default: "", readOnly: true, transient: true, description: "Why there is no new estimate" }),
  }),
  operations: {
    /** Drives to a place in the frame of the odometry, and turns to `Heading` if that is given. It can be cancelled. */
    moveToPose: op.action(
      t.struct("MoveToPoseRequest", {
        X: Pose2d.fields.X,
        Y: Pose2d.fields.Y,
        Heading: t.optional(t.double({ minimum: -1e6, maximum: 1e6, unit: "rad" }), {
          description: "Default: as it arrives",
        }),
        DrivePower: Power,
        RotatePower: Power,
        Tolerance: tolerance("m"),
        HeadingTolerance: tolerance("rad"),
      }),
      t.struct("MoveToPoseResponse", { Pose }),
      {
        progress: t.struct("MoveToPoseProgress", { Fraction: t.double(), Distance: t.double({ unit: "m" }), Pose }),
        description: "Turns to the place, drives there and turns to the heading. It answers at rest",
      },
    ),
  },
});
