import { contract, op, t } from "dsshost";
import { Angle, ChassisSpeeds, Pose2d, Reported, SwerveModuleState, Translation2d } from "./swerve-geometry.js";

const id = "urn:dsshost:2026/12/swervedrive";
const omissible = { default: {} };

const limit = (value: number, unit: string, description?: string) =>
  t.double({ default: value, minimum: 0.001, maximum: 1000, unit, description });
const gain = (value: number, unit: string, description?: string) =>
  t.double({ default: value, minimum: 0, maximum: 1000, unit, description });
const known = (minimum: number, maximum: number, unit: string) =>
  t.optional(t.double({ minimum, maximum, unit }), { description: "Default: the drivetrain's nominal value" });
const deviations = (position: number, heading: number, minimum: number) => {
  const of = (value: number, unit: string) => t.double({ default: value, minimum, maximum: 1e9, unit });
  return t.struct("Deviations", { X: of(position, "m"), Y: of(position, "m"), Heading: of(heading, "rad") }, omissible);
};

const Limits = t.struct(
  "SwerveLimits",
  {
    /** The most from rest, in m/s². It falls to zero at top speed, as a motor's torque does. Default 20. */
    Acceleration: limit(20, "m/s²", "From rest. It falls to zero at top speed, as a motor's torque does"),
    /** The most acceleration in any direction, in m/s². Keep it below the tyres' grip. Default 8. */
    Skid: limit(8, "m/s²", "In any direction. Keep it below the tyres' grip"),
    /** The most acceleration along the robot's X, in m/s², so that it does not tip. Default 10. */
    TiltForward: limit(10, "m/s²", "Along the robot's X"),
    /** The most acceleration along the robot's Y, in m/s², so that it does not tip. Default 10. */
    TiltSideways: limit(10, "m/s²", "Along the robot's Y"),
    /** The most angular acceleration, in rad/s². Default 25. */
    TurnAcceleration: limit(25, "rad/s²"),
  },
  omissible,
);

const Facing = t.struct(
  "FacingSettings",
  {
    /** The proportional gain on the heading's error, in 1/s. Default 6. */
    Kp: gain(6, "1/s"),
    /** The integral gain on the heading's error, in 1/s². Default 0. */
    Ki: gain(0, "1/s²"),
    /** The derivative gain on the heading's error. Default 0. */
    Kd: gain(0, "1"),
    /** How much of the profile's rate is added. 0 leaves all to the PID. Default 1. */
    RateFeedforward: gain(1, "1", "How much of the profile's rate is added. 0 leaves all to the PID"),
    /** The fastest turn towards a heading, in rad/s. Default 5. */
    MaximumRate: limit(5, "rad/s"),
    /** The most angular acceleration towards a heading, in rad/s². Default 12. */
    MaximumAcceleration: limit(12, "rad/s²"),
  },
  omissible,
);

const Tuning = t.struct(
  "SwerveTuning",
  {
    WheelRadius: known(0.005, 1, "m"),
    Ks: known(0, 6, "V"),
    Kv: known(0.001, 1000, "V s/m"),
    Kp: gain(10, "V s/m", "Of each wheel's speed, in closed loop"),
    OdometryDeviations: deviations(0.1, 0.01, 0),
  },
  omissible,
);

const MODES = ["Stopped", "Stopping", "Speeds", "ModuleStates", "Moving", "Measuring", "EmergencyStop"] as const;
const corner = (X: number, Y: number) => ({ X: X * 0.26, Y: Y * 0.26 });
const ModuleStates = t.list(Reported.Module, { default: [], maxItems: 8 });

const status = {
  /** When these readings were taken, in seconds on the drive's own clock. */
  Time: t.double({ default: 0, unit: "s", description: "Of these readings, on the drive's own clock" }),
  /** Which kind of command the drive is carrying out. */
  Mode: t.enum("SwerveMode", MODES, { default: "Stopped" }),
  /** The estimated pose on the field, from odometry and vision. */
  Pose: t.field(Reported.Pose, { default: {}, description: "On the field, from odometry and vision" }),
  /** The pose from the wheels and the gyro alone. */
  OdometryPose: t.field(Reported.Pose, { default: {}, description: "From the wheels and the gyro alone" }),
  /** Where the robot really is. Only a simulation knows it. */
  TruePose: t.optional(Reported.Pose, { description: "Only a simulation knows it" }),
  /** The measured velocity, in the robot's frame. */
  Speeds: t.field(Reported.Speeds, { default: {}, description: "Measured, in the robot's frame" }),
  /** In radians. It counts whole turns, and `setPose` leaves it alone. */
  GyroYaw: t.double({ default: 0, unit: "rad", description: "Counts whole turns. setPose leaves it alone" }),
  /** The field heading that the driver calls forward, in radians. */
  DriverForward: t.field(Angle, { default: 0, description: "The field heading that the driver calls forward" }),
  /** The measured speed and angle of each module. */
  ModuleStates: t.field(ModuleStates, { default: [], description: "Measured" }),
  /** The commanded speed and angle of each module. */
  ModuleTargets: ModuleStates,
  /** Where `moveToPose` is going. */
  Goal: t.optional(Pose2d, { description: "Of moveToPose" }),
};

const OpenLoop = t.bool({ default: false, description: "Sets the voltage by feedforward alone" });

/** A drive whose wheels all steer. X is forward, Y left, and counter-clockwise positive. */
export const SwerveDrive = contract({
  id,
  description: "A drive whose wheels all steer. X is forward, Y left, and counter-clockwise positive",
  state: t.struct(
    "SwerveDriveState",
    {
      Length: t.double({
        default: 0.76,
        minimum: 0.1,
        maximum: 5,
        unit: "m",
        description: "Along X, over the bumpers",
      }),
      Width: t.double({ default: 0.76, minimum: 0.1, maximum: 5, unit: "m" }),
      /** Where each of the 2 to 8 modules is, in metres from the robot's centre. */
      Modules: t.list(Translation2d, {
        default: [corner(1, 1), corner(1, -1), corner(-1, 1), corner(-1, -1)],
        minItems: 2,
        maxItems: 8,
        description: "From the robot's centre",
      }),
      /** The limits on acceleration, which keep the robot from skidding and tipping. */
      Limits,
      /** The gains and limits of the controller that turns the robot to a heading. */
      Facing,
      /** The wheels' radius, their feedforward and gain, and how far odometry is trusted. */
      Tuning,
      ...status,
    },
    { namespace: id },
  ),
  operations: {
    /** Drives at these speeds until the next command. `Frame` says whose axes they are in, by default the robot's. */
    drive: op.update(
      t.struct("DriveRequest", {
        ...ChassisSpeeds.fields,
        Frame: t.enum("SpeedFrame", ["Robot", "Field", "Driver"], { default: "Robot" }),
        Facing: t.optional(Angle, {
          description: "A heading to turn to. Omega is then the rate at which it moves. Not in the robot's frame",
        }),
        CenterOfRotation: t.optional(Translation2d, { description: "What Omega turns about, on the robot" }),
        Deadband: t.optional(t.double({ minimum: 0, maximum: 100, unit: "m/s" }), {
          description: "A lesser speed counts as none",
        }),
        RotationalDeadband: t.optional(t.double({ minimum: 0, maximum: 1000, unit: "rad/s" }), {
          description: "A lesser turn rate counts as none",
        }),
        OpenLoop,
        Limited: t.bool({ default: true, description: "False bypasses the limits on acceleration" }),
      }),
      { description: "Drives at these speeds until the next command" },
    ),
    /** Sets the speed and angle of each module directly, past the limits on acceleration. */
    setModuleStates: op.update(t.struct("SetModuleStatesRequest", { States: t.list(SwerveModuleState), OpenLoop }), {
      description: "One for each module, past the limits",
    }),
    /** Drives to a pose on the field in a straight line, and answers at rest. */
    moveToPose: op.update(
      t.struct("MoveToPoseRequest", {
        Pose: Pose2d,
        MaximumSpeed: limit(3.5, "m/s"),
        Tolerance: limit(0.03, "m"),
        HeadingTolerance: limit(0.02, "rad"),
      }),
      { description: "Drives there in a straight line, and answers at rest" },
    ),
    /** Slows within the limits, and answers at rest. */
    stop: op.update(t.struct("StopRequest", {}), { description: "Slows within the limits, and answers at rest" }),
    /** Brakes at once, ahead of all that waits, and refuses to move until it is released. */
    emergencyStop: op.update(t.struct("EmergencyStopRequest", {}), {
      description: "Brakes at once, ahead of all that waits, and refuses to move until it is released",
    }),
    /** Ends an emergency stop. */
    release: op.update(t.struct("ReleaseRequest", {}), { description: "Ends an emergency stop" }),
    /** Tells the robot where it is. */
    setPose: op.update(t.struct("SetPoseRequest", Pose2d.fields), { description: "Tells the robot where it is" }),
    /** Where it faces now becomes heading 0, and the driver's forward. */
    zeroHeading: op.update(t.struct("ZeroHeadingRequest", {}), {
      description: "Where it faces now becomes heading 0, and the driver's forward",
    }),
    /** Sets the field heading that the "Driver" frame calls forward. Default: where the robot faces now. */
    setDriverForward: op.update(
      t.struct("SetDriverForwardRequest", {
        Heading: t.optional(Angle, { description: "On the field. Default: where it faces now" }),
      }),
    ),
    /**
     * Corrects the estimated pose with one that a camera saw. `Accepted` is false if that is from the future, over 2 s
     * old, or older than a `setPose`.
     */
    addVisionMeasurement: op.update(
      t.struct("VisionMeasurement", {
        Pose: Pose2d,
        Deviations: deviations(0.9, 0.9, 1e-6),
        Time: t.optional(t.double({ minimum: -1e12, maximum: 1e12, unit: "s" }), {
          description: "On the drive's clock. Default: now",
        }),
        Latency: gain(0, "s", "How long before Time the picture was taken"),
      }),
      t.struct("VisionResponse", {
        Accepted: t.bool({ description: "False if it is from the future, over 2 s old, or older than a setPose" }),
      }),
    ),
    /** Spins on the spot under a ramp of voltage, and gives the `Ks` and `Kv` that fit. */
    measureFeedforward: op.update(
      t.struct("MeasureFeedforwardRequest", {}),
      t.struct("Feedforward", { Ks: t.double({ unit: "V" }), Kv: t.double({ unit: "V s/m" }) }),
      { description: "Spins on the spot under a ramp of voltage" },
    ),
    /** Turns once on the spot, and compares the wheels with the gyro. */
    measureWheelRadius: op.update(
      t.struct("MeasureWheelRadiusRequest", {}),
      t.struct("MeasuredWheel", { WheelRadius: t.double({ unit: "m" }) }),
      { description: "Turns once on the spot, and compares the wheels with the gyro" },
    ),
    /** The readings, up to 50 times a second. */
    report: op.event(t.struct("SwerveStatus", status), { description: "The readings, up to 50 times a second" }),
  },
});
