/**
 * Geometry and joints. Lengths are in metres. Axes are right-handed with Y up; a robot faces -Z and +X is its right.
 * Every part has a default, so a sender writes only what is not zero.
 */
import { t, type ValueOf } from "dsshost";

const namespace = "http://schemas.microsoft.com/robotics/2006/07/physicalmodel.html";
const omissible = { namespace, default: {} };
const float = t.float({ default: 0 });

export const Vector2 = t.struct("Vector2", { X: float, Y: float }, omissible);
export type Vector2 = ValueOf<typeof Vector2>;

export const Vector3 = t.struct("Vector3", { X: float, Y: float, Z: float }, omissible);
export type Vector3 = ValueOf<typeof Vector3>;

export const Vector4 = t.struct("Vector4", { X: float, Y: float, Z: float, W: float }, omissible);
export type Vector4 = ValueOf<typeof Vector4>;

export const Quaternion = t.struct("Quaternion", Vector4.fields, {
  ...omissible,
  description: "A rotation. All zeros means unset, and stands for no rotation",
});
export type Quaternion = ValueOf<typeof Quaternion>;

export const Pose = t.struct(
  "Pose",
  { Position: t.field(Vector3, { default: {}, unit: "m" }), Orientation: Quaternion },
  omissible,
);
export type Pose = ValueOf<typeof Pose>;

export const AxisAngle = t.struct(
  "AxisAngle",
  { Axis: Vector3, Angle: t.float({ default: 0, unit: "rad" }) },
  omissible,
);
export type AxisAngle = ValueOf<typeof AxisAngle>;

export const ColorValue = t.struct("ColorValue", { Red: float, Green: float, Blue: float, Alpha: float }, omissible);
export type ColorValue = ValueOf<typeof ColorValue>;

export const SpringProperties = t.struct(
  "SpringProperties",
  { SpringCoefficient: float, DamperCoefficient: float, EquilibriumPosition: float },
  omissible,
);
export type SpringProperties = ValueOf<typeof SpringProperties>;

export const TireForceFunctionDescription = t.struct(
  "TireForceFunctionDescription",
  { ExtremumSlip: float, ExtremumValue: float, AsymptoteSlip: float, AsymptoteValue: float, StiffnessFactor: float },
  { namespace },
);

const Freedom = t.enum("JointDOFMode", ["Locked", "Limited", "Free"], { default: "Locked" });

export const EntityJointConnector = t.struct(
  "EntityJointConnector",
  {
    EntityName: t.optional(t.string()),
    JointNormal: Vector3,
    JointAxis: Vector3,
    JointConnectPoint: t.field(Vector3, { default: {}, unit: "m", description: "In the entity's own frame" }),
  },
  { namespace },
);
export type EntityJointConnector = ValueOf<typeof EntityJointConnector>;

export const JointDriveProperties = t.struct(
  "JointDriveProperties",
  {
    Mode: t.enum("JointDriveMode", ["Position", "Velocity"], { default: "Position" }),
    Spring: SpringProperties,
    ForceLimit: float,
  },
  { namespace },
);
export type JointDriveProperties = ValueOf<typeof JointDriveProperties>;

export const JointLimitProperties = t.struct(
  "JointLimitProperties",
  { LimitThreshold: float, Restitution: float, Spring: SpringProperties },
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

export const JointProperties = t.struct(
  "JointProperties",
  {
    Name: t.optional(t.string()),
    Connectors: t.list(EntityJointConnector, { default: [], maxItems: 2, description: "The first is on the parent" }),
    MaximumForce: t.float({ default: 0, unit: "N" }),
    MaximumTorque: t.float({ default: 0, unit: "N m" }),
    EnableCollisions: t.bool({ default: false }),
    Projection: t.optional(JointProjectionProperties),
    Linear: t.optional(JointLinearProperties),
    Angular: t.optional(JointAngularProperties),
  },
  { ...omissible, description: "With neither Linear nor Angular, the joint is a weld" },
);
export type JointProperties = ValueOf<typeof JointProperties>;

export const Joint = t.struct("Joint", { State: JointProperties }, { namespace });
export type Joint = ValueOf<typeof Joint>;
