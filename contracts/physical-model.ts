/**
 * Geometry and joints. Lengths are in metres. Axes are right-handed with Y up; a robot faces -Z and +X is its right.
 * Every part has a default, so a sender writes only what is not zero.
 */
import { t, type ValueOf } from "dsshost";

const namespace = "http://schemas.microsoft.com/robotics/2006/07/physicalmodel.html";
const omissible = { namespace, default: {} };
const float = t.float({ default: 0 });

/** Two numbers, such as an image's width and height. A part that is left out is 0. */
export const Vector2 = t.struct(
  "Vector2",
  {
    /** The first part, such as a width. */
    X: float,
    /** The second part, such as a height. */
    Y: float,
  },
  omissible,
);
export type Vector2 = ValueOf<typeof Vector2>;

/** A point or a direction. Axes are right-handed with Y up, and a robot faces -Z. */
export const Vector3 = t.struct(
  "Vector3",
  {
    /** To the right. */
    X: float,
    /** Upwards. */
    Y: float,
    /** Backwards: a robot faces -Z. */
    Z: float,
  },
  omissible,
);
export type Vector3 = ValueOf<typeof Vector3>;

/** Four numbers, such as a colour with its alpha. A part that is left out is 0. */
export const Vector4 = t.struct(
  "Vector4",
  {
    /** A quaternion's part along X, or a colour's red. */
    X: float,
    /** A quaternion's part along Y, or a colour's green. */
    Y: float,
    /** A quaternion's part along Z, or a colour's blue. */
    Z: float,
    /** A quaternion's scalar part, or a colour's alpha. */
    W: float,
  },
  omissible,
);
export type Vector4 = ValueOf<typeof Vector4>;

/** A rotation. All zeros means unset, and stands for no rotation. */
export const Quaternion = t.struct("Quaternion", Vector4.fields, {
  ...omissible,
  description: "A rotation. All zeros means unset, and stands for no rotation",
});
export type Quaternion = ValueOf<typeof Quaternion>;

/** A position and an orientation. The default is the origin, with no rotation. */
export const Pose = t.struct(
  "Pose",
  {
    /** In metres. */
    Position: t.field(Vector3, { default: {}, unit: "m" }),
    /** A quaternion. All zeros stands for no rotation. */
    Orientation: Quaternion,
  },
  omissible,
);
export type Pose = ValueOf<typeof Pose>;

/** A rotation, given as an angle about an axis. */
export const AxisAngle = t.struct(
  "AxisAngle",
  {
    /** The direction to turn about. */
    Axis: Vector3,
    /** In radians, by the right-hand rule. */
    Angle: t.float({ default: 0, unit: "rad" }),
  },
  omissible,
);
export type AxisAngle = ValueOf<typeof AxisAngle>;

/** A colour with its opacity. */
export const ColorValue = t.struct(
  "ColorValue",
  {
    /** From 0 for none to 1 for full. */
    Red: float,
    /** From 0 for none to 1 for full. */
    Green: float,
    /** From 0 for none to 1 for full. */
    Blue: float,
    /** The opacity, from 0 for clear to 1 for opaque. */
    Alpha: float,
  },
  omissible,
);
export type ColorValue = ValueOf<typeof ColorValue>;

/** A damped spring, as a joint's drive or limit has one. */
export const SpringProperties = t.struct(
  "SpringProperties",
  {
    /** The stiffness, in N/m or N m/rad. */
    SpringCoefficient: float,
    /** The damping, in N s/m or N m s/rad. */
    DamperCoefficient: float,
    /** Where the spring is at rest. The simulator does not use it. */
    EquilibriumPosition: float,
  },
  omissible,
);
export type SpringProperties = ValueOf<typeof SpringProperties>;

export const TireForceFunctionDescription = t.struct(
  "TireForceFunctionDescription",
  { ExtremumSlip: float, ExtremumValue: float, AsymptoteSlip: float, AsymptoteValue: float, StiffnessFactor: float },
  { namespace },
);

const Freedom = t.enum("JointDOFMode", ["Locked", "Limited", "Free"], { default: "Locked" });

/** One end of a joint: the entity, and the joint's frame on it. */
export const EntityJointConnector = t.struct(
  "EntityJointConnector",
  {
    /** The name of the entity at this end. */
    EntityName: t.optional(t.string()),
    /** A direction at right angles to `JointAxis`, which fixes where the twist is 0. */
    JointNormal: Vector3,
    /** The direction that the joint twists about, in the entity's own frame. */
    JointAxis: Vector3,
    /** Where the joint is, in metres in the entity's own frame. */
    JointConnectPoint: t.field(Vector3, { default: {}, unit: "m", description: "In the entity's own frame" }),
  },
  { namespace },
);
export type EntityJointConnector = ValueOf<typeof EntityJointConnector>;

/** The motor of one of a joint's degrees of freedom. */
export const JointDriveProperties = t.struct(
  "JointDriveProperties",
  {
    /** Whether the drive follows a target position or a target velocity. Default "Position". */
    Mode: t.enum("JointDriveMode", ["Position", "Velocity"], { default: "Position" }),
    /** The stiffness and the damping with which the drive pulls towards its target. */
    Spring: SpringProperties,
    /** The most that the drive exerts, in N or N m. 0 is no limit. */
    ForceLimit: float,
  },
  { namespace },
);
export type JointDriveProperties = ValueOf<typeof JointDriveProperties>;

/** How far one of a joint's degrees of freedom may move. */
export const JointLimitProperties = t.struct(
  "JointLimitProperties",
  {
    /** Where the limit is, in radians or metres. */
    LimitThreshold: float,
    /** How much the joint bounces off the limit. The simulator does not use it. */
    Restitution: float,
    /** Makes the limit soft. The simulator does not use it. */
    Spring: SpringProperties,
  },
  { namespace },
);
export type JointLimitProperties = ValueOf<typeof JointLimitProperties>;

const JointProjectionProperties = t.struct(
  "JointProjectionProperties",
  {
    ProjectionMode: t.enum("JointProjectionMode", ["None", "PointMinimumDistance", "LinearMinimumDistance"], {
      default: "None",
    }),
    ProjectionDistanceThreshold: float,
    ProjectionAngleThreshold: float,
  },
  { namespace },
);

const drive = t.optional(JointDriveProperties);
const limit = t.optional(JointLimitProperties);

const JointLinearProperties = t.struct(
  "JointLinearProperties",
  {
    XMotionMode: Freedom,
    YMotionMode: Freedom,
    ZMotionMode: Freedom,
    XDrive: drive,
    YDrive: drive,
    ZDrive: drive,
    MotionLimit: limit,
    DriveTargetPosition: Vector3,
    DriveTargetVelocity: Vector3,
  },
  { namespace },
);

const JointAngularProperties = t.struct(
  "JointAngularProperties",
  {
    Swing1Mode: Freedom,
    Swing2Mode: Freedom,
    TwistMode: Freedom,
    Swing1Limit: limit,
    Swing2Limit: limit,
    UpperTwistLimit: limit,
    LowerTwistLimit: limit,
    SwingDrive: drive,
    TwistDrive: drive,
    SlerpDrive: drive,
    DriveTargetOrientation: Quaternion,
    DriveTargetVelocity: Vector3,
    GearRatio: t.float({ default: 0, description: "0 is off" }),
  },
  { namespace, description: "Twist turns about the connectors' JointAxis" },
);

/** A joint with six degrees of freedom. With neither `Linear` nor `Angular`, it is a weld. */
export const JointProperties = t.struct(
  "JointProperties",
  {
    /** The name that requests know the joint by. */
    Name: t.optional(t.string()),
    /** The joint's two ends. The first is on the parent. */
    Connectors: t.list(EntityJointConnector, { default: [], maxItems: 2, description: "The first is on the parent" }),
    /** The force in N that breaks the joint. 0 is unbreakable. */
    MaximumForce: t.float({ default: 0, unit: "N" }),
    /** The torque in N m that breaks the joint. 0 is unbreakable. */
    MaximumTorque: t.float({ default: 0, unit: "N m" }),
    /** Whether the two joined entities collide with each other. Default false. */
    EnableCollisions: t.bool({ default: false }),
    /** How MRDS pulls a joint that has drifted back together. The simulator does not use it. */
    Projection: t.optional(JointProjectionProperties),
    /** Which of the three slides are locked, limited or free, with their limit and drives. Default: all locked. */
    Linear: t.optional(JointLinearProperties),
    /**
     * Which of the twist and the two swings are locked, limited or free, with their limits and drives. Default: all
     * locked.
     */
    Angular: t.optional(JointAngularProperties),
  },
  { ...omissible, description: "With neither Linear nor Angular, the joint is a weld" },
);
export type JointProperties = ValueOf<typeof JointProperties>;

/** A joint as an arm's state and a saved scene hold it. */
export const Joint = t.struct(
  "Joint",
  {
    /** The joint's name, ends, limits and drives. */
    State: JointProperties,
  },
  { namespace },
);
export type Joint = ValueOf<typeof Joint>;
