/** An entity as scenes and requests hold it. The original's fields come first in each struct, then ours. */
import { t, type InputOf } from "dsshost";
import { Joint, MassDensity, MaterialProperties, Pose, Quaternion, Vector3, Vector4 } from "dsshost/contracts";

export const SCENE_NAMESPACE = "http://schemas.microsoft.com/robotics/2006/04/simulation.html";
export const ENGINE_ID = "http://schemas.microsoft.com/robotics/2006/04/simulationengine.html";
export const DEFAULT_TYPE = "MultiShapeEntity";

const text = t.optional(t.string());
const flag = (description: string, on = false) => t.bool({ default: on, description });
const number = (value: number, description: string) => t.double({ default: value, description });

const SHAPES = ["Box", "Sphere", "Capsule", "Cylinder", "Wheel", "ConvexMesh", "TriangleMesh", "HeightField"] as const;

/** It reads the original's BoxState, SphereState and the like too. */
export const ShapeSpec = t.struct("Shape", {
  /** The name that contacts report the shape by. */
  Name: text,
  /** Which kind of shape this is. Default "Box". */
  ShapeId: t.enum("ShapeId", SHAPES, { default: "Box" }),
  /** A box's full extents in metres. Y is the length of a cylinder, or of a capsule's straight part. */
  Dimensions: t.field(Vector3, { default: {}, unit: "m", description: "Full extents. Y is a cylinder's length" }),
  /** Of a sphere, a capsule or a cylinder, in metres. */
  Radius: t.double({ default: 0, unit: "m" }),
  /** The surface's friction and bounce. Without it, the friction is 0.5 and nothing bounces. */
  Material: t.optional(MaterialProperties),
  /** The shape's own mass or density. */
  MassDensity: t.optional(MassDensity),
  /** Where the shape is, relative to its entity. */
  LocalPose: Pose,
  /** Red, green, blue and alpha, from 0 to 1. */
  DiffuseColor: Vector4,
  /** Whether the shape reports when it begins and ends touching. Default false. */
  EnableContactNotifications: flag("Reports when it begins and ends touching"),
  /** A sensor reports what overlaps it, stops nothing and weighs nothing. Default false. */
  IsSensor: flag("Reports what overlaps it, stops nothing and weighs nothing"),
  /** False makes the shape a decoration, which is only drawn. */
  IsSolid: flag("False makes it a decoration, which is only drawn", true),
  /** False hides the shape from cameras and the view. */
  IsVisible: flag("False hides it from cameras and the view", true),
  /** An OBJ file. Default: the entity's own. */
  Mesh: t.optional(t.string(), { description: "An OBJ file. Default: the entity's own" }),
  /** From 4 to 256 points whose hull is a `ConvexMesh` without a file. */
  Points: t.optional(t.list(Vector3, { minItems: 4, maxItems: 256 }), { description: "A ConvexMesh without a file" }),
  /** The vertices and indices of a `TriangleMesh` without a file. */
  MeshData: t.optional(
    t.struct("MeshData", {
      /** Three 32-bit floats for each vertex, in metres. */
      Vertices: t.bytes(),
      /** Three 32-bit vertex numbers for each triangle. */
      Indices: t.bytes(),
    }),
    {
      description: "A mesh without a file, as little-endian 32-bit floats and integers",
    },
  ),
  /** How many heights a `HeightField` has along X. */
  RowCount: t.int({ default: 0 }),
  /** How many heights a `HeightField` has along Z. */
  ColumnCount: t.int({ default: 0 }),
  /** Metres between a height field's rows, along X. Default 1. */
  RowScale: number(1, "Metres between rows, along X"),
  /** Metres between a height field's columns, along Z. Default 1. */
  ColumnScale: number(1, "Metres between columns, along Z"),
  /** Multiplies `Heights`. Default 1. */
  HeightScale: number(1, "Multiplies Heights"),
  /** Row by row. Without them a height field is flat. */
  Heights: t.optional(t.list(t.double()), { description: "Row by row. Without them a height field is flat" }),
});
export type ShapeSpec = InputOf<typeof ShapeSpec>;

const Spring = t.struct("Spring", {
  /** The natural frequency in Hz, with `DampingRatio`. Or give `Stiffness` and `Damping`. */
  Frequency: number(0, "In Hz, with DampingRatio. Or give Stiffness and Damping"),
  /** 0 is undamped, and 1 is critical. */
  DampingRatio: number(0, "1 is critical"),
  /** In N/m, or N m/rad. */
  Stiffness: number(0, "N/m, or N m/rad"),
  /** In N s/m, or N m s/rad. */
  Damping: number(0, "N s/m, or N m s/rad"),
  /** The most that the spring pulls or pushes with, in N or N m. */
  MaximumForce: t.optional(t.double(), { description: "The most that it pulls or pushes with, in N or N m" }),
});
export type Spring = InputOf<typeof Spring>;

export const Motor = t.struct("Motor", {
  /** The speed to run at, in rad/s or m/s. */
  Speed: number(0, "rad/s, or m/s"),
  /** An angle or a position to hold, in place of Speed. */
  Target: t.optional(t.double(), { description: "An angle or a position to hold, in place of Speed" }),
  /** The most that the motor exerts, in N m or N. Default: no limit. */
  MaximumForce: number(Infinity, "N m, or N"),
});
export type Motor = InputOf<typeof Motor>;

const Mimic = t.struct("Mimic", {
  /** The entity that has the joint to follow. */
  Entity: t.string({ description: "The entity that has the joint to follow" }),
  /** The name of the joint to follow. */
  Joint: t.string(),
  /** The motor's target is this times that joint's position, plus `Offset`. Default 1. */
  Multiplier: number(1, "The motor's Target is this times that joint's position, plus Offset"),
  /** Added to the motor's target, in radians or metres. */
  Offset: number(0, "rad, or m"),
});

const JOINTS = ["Weld", "Revolute", "Prismatic", "Distance", "Cone", "Pulley", "Gear", "AngleLock"] as const;

/** Describes a joint from its entity to `Other`, or to the world. */
export const JointSpec = t.struct("Joint", {
  /** The name that requests such as `driveJoint` know the joint by. */
  Name: text,
  /** Which motion the joint allows, such as "Revolute" for a hinge or "Prismatic" for a slide. */
  Kind: t.enum("JointKind", JOINTS),
  /** The name of the entity at the other end. Default: the world. */
  Other: t.optional(t.string(), { description: "An entity. Default: the world" }),
  /** Where the joint is, in metres in this entity's frame. */
  Anchor: t.field(Vector3, { default: {}, unit: "m", description: "In this entity's frame" }),
  /** Where the joint is, in metres in the other's frame. */
  OtherAnchor: t.optional(Vector3, { unit: "m", description: "In the other's frame" }),
  // The default is not declared in the schema, or a file that gives only X would inherit its Z.
  /** What the joint turns about or slides along, in this entity's frame. Default: Z. */
  Axis: t.optional(Vector3, { description: "In this entity's frame. Default: Z" }),
  /** Of a gear, in the other's frame. Default: parallel to Axis. */
  OtherAxis: t.optional(Vector3, { description: "Of a gear, in the other's frame. Default: parallel to Axis" }),
  /** Its orientation in the other's frame at angle 0. Default: as it is. */
  Rest: t.optional(Quaternion, { description: "Its orientation in the other's frame at angle 0. Default: as it is" }),
  /** The lower limit, in radians or metres. Default: none. */
  Lower: number(-Infinity, "rad, or m"),
  /** The upper limit, in radians or metres, or a cone's half angle. Default: none. */
  Upper: number(Infinity, "rad, or m. A cone's half angle"),
  /** Of a distance joint or a rope, in metres. Default: as it is. */
  Length: t.optional(t.double(), { unit: "m", description: "Of a distance joint or a rope. Default: as it is" }),
  /** Makes the joint springy. A motor then pulls through the spring. */
  Spring: t.optional(Spring),
  /** Drives a revolute or a prismatic joint at a `Speed`, or holds it at a `Target`. */
  Motor: t.optional(Motor),
  /** The fastest that the arm and the drive services move the joint, in rad/s or m/s. */
  MaximumSpeed: t.optional(t.double({ minimum: 1e-9 }), { description: "For the arm and the drive, in rad/s or m/s" }),
  /** Makes the joint's motor follow another joint. */
  Mimic: t.optional(Mimic),
  /** True makes the arm service leave the joint alone. */
  IsPassive: t.optional(t.bool(), { description: "The arm service leaves it alone" }),
  /** The torque in N m beyond which an `AngleLock` slips. */
  MaximumTorque: t.optional(t.double(), { unit: "N m", description: "Of an AngleLock, which slips beyond it" }),
  /**
   * How many times as far a gear turns as the other, or how many times the other's rope counts in a pulley. Default 1.
   */
  Ratio: number(1, "Of a gear or a pulley"),
  /** Where a pulley's rope turns, in the world. */
  Pivot: t.optional(Vector3, { unit: "m", description: "Where a pulley's rope turns, in the world" }),
  /** Where a pulley's rope turns on the other's side, in the world. */
  OtherPivot: t.optional(Vector3, { unit: "m" }),
  /** Whether a pulley's rope may go slack. Default true. */
  Slack: flag("Whether a pulley's rope may go slack", true),
  /** The force in N that breaks the joint. Default: unbreakable. */
  BreakForce: number(Infinity, "N"),
  /** The torque in N m that breaks the joint. Default: unbreakable. */
  BreakTorque: number(Infinity, "N m"),
  /** A broken joint holds nothing. */
  IsBroken: flag("A broken joint holds nothing"),
  /** Whether the two joined bodies collide. Default false. */
  EnableCollisions: flag("Whether the two bodies collide"),
});
export type JointSpec = InputOf<typeof JointSpec>;

const MODIFIERS = [
  "Dynamic",
  "Kinematic",
  "IgnoreGravity",
  "DisableRotationX",
  "DisableRotationY",
  "DisableRotationZ",
  "DisableCollisions",
  "LockCenterOfMass",
  "ContinuousCollision",
  "DisableSleeping",
  "DisableSelfCollisions",
] as const;
export type Modifier = (typeof MODIFIERS)[number];

const PROPERTIES = [
  "None",
  "UsesAlphaBlending",
  "DisableRendering",
  "InitializedWithState",
  "DoCompletePhysicsShapeUpdate",
  "Ground",
  "DisableBackfaceCulling",
  "CullCounterClockwise",
  "DisableViewFrustumCulling",
  "TexturesPending",
] as const;

/** Fifteen bits: the solver keeps the sixteenth to tell what moves from what does not. */
export const ALL_GROUPS = 0x7fff;
export const Groups = t.int({ default: ALL_GROUPS, minimum: 0, maximum: ALL_GROUPS });

const EntityState = t.struct(
  "EntityState",
  {
    /** Must be unique in the world. Requests and manifests know the entity by it. */
    Name: t.string(),
    /** The files that the entity is drawn with, such as its OBJ `Mesh`. */
    Assets: t.struct("RenderingAssets", { Mesh: text, DefaultTexture: text, Effect: text }, { default: {} }),
    /** In the world, or relative to the parent where `ReferenceFrame` is "Local". */
    Pose,
    /** In m/s. */
    Velocity: t.field(Vector3, { default: {}, unit: "m/s" }),
    /** In rad/s. */
    AngularVelocity: t.field(Vector3, { default: {}, unit: "rad/s" }),
    /** With no mass and no density, here or on its shapes, the entity is static. */
    MassDensity,
    /** Switches for the physics, such as "Kinematic" or "IgnoreGravity". */
    Flags: t.flags("EntitySimulationModifiers", MODIFIERS, { default: ["Dynamic"] }),
    /** The collision groups that the entity is in, as 15 bits. Default 1. */
    CollisionGroups: t.field(Groups, { default: 1, description: "Bits of the groups that it is in" }),
    /** The groups that the entity collides with, as 15 bits. Default: all. */
    CollidesWith: t.field(Groups, { default: ALL_GROUPS, description: "Bits of the groups that it collides with" }),
  },
  { namespace: SCENE_NAMESPACE },
);

const Base = t.struct(
  "Entity",
  {
    /** The entity's type, which is the name of its element in a scene. */
    Type: t.string({ xml: "name", default: DEFAULT_TYPE }),
    /** The XML namespace of that element. */
    Namespace: t.string({ xml: "namespace", default: ENGINE_ID }),
    /** The entity's name, pose, velocity, mass and flags. */
    State: EntityState,
  },
  { namespace: SCENE_NAMESPACE },
);

/** Describes one entity as a scene holds it. `entity()` makes one from shorter options. */
export const EntitySpec = t.extend(
  Base,
  "VisualEntity",
  {
    /** The visual properties of MRDS, such as "Ground". */
    Flags: t.flags("VisualEntityProperties", PROPERTIES, { default: ["None"] }),
    /** How many children the entity has. In a scene, they follow it. */
    ChildCount: t.int({ default: 0, minimum: 0, description: "In a scene, its children follow it" }),
    /** A six-axis joint to the entity's parent. */
    ParentJoint: t.optional(Joint),
    /** Whether a child's pose is relative to its parent ("Local") or in the world ("Global"). */
    ReferenceFrame: t.enum("ReferenceFrames", ["NotSet", "Global", "Local"], { default: "NotSet" }),
    /** The identifier of the service that MRDS starts for the entity. */
    ServiceContract: text,
    /** Scales the entity's mesh along each axis. Default 1. */
    MeshScale: t.field(Vector3, { default: { X: 1, Y: 1, Z: 1 } }),
    /** Turns the entity's mesh, in degrees about each axis. */
    MeshRotation: t.field(Vector3, { default: {}, unit: "°" }),
    /** Shifts the entity's mesh, in metres. */
    MeshTranslation: t.field(Vector3, { default: {}, unit: "m" }),
    /** The shapes of the entity's body. */
    Geometry: t.optional(t.list(ShapeSpec)),
    /** Joints to other entities or to the world. */
    Joints: t.optional(t.list(JointSpec)),
    /** The elements of its own type, as XML. */
    Fields: t.string({ xml: "rest", default: "", description: "The elements of its own type, as XML" }),
  },
  { namespace: ENGINE_ID },
);
export type EntitySpec = InputOf<typeof EntitySpec>;
