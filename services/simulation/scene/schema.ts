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
  Name: text,
  ShapeId: t.enum("ShapeId", SHAPES, { default: "Box" }),
  Dimensions: t.field(Vector3, { default: {}, unit: "m", description: "Full extents. Y is a cylinder's length" }),
  Radius: t.double({ default: 0, unit: "m" }),
  Material: t.optional(MaterialProperties),
  MassDensity: t.optional(MassDensity),
  LocalPose: Pose,
  DiffuseColor: Vector4,
  EnableContactNotifications: flag("Reports when it begins and ends touching"),
  IsSensor: flag("Reports what overlaps it, stops nothing and weighs nothing"),
  IsSolid: flag("False makes it a decoration, which is only drawn", true),
  IsVisible: flag("False hides it from cameras and the view", true),
  Mesh: t.optional(t.string(), { description: "An OBJ file. Default: the entity's own" }),
  Points: t.optional(t.list(Vector3, { minItems: 4, maxItems: 256 }), { description: "A ConvexMesh without a file" }),
  MeshData: t.optional(t.struct("MeshData", { Vertices: t.bytes(), Indices: t.bytes() }), {
    description: "A mesh without a file, as little-endian 32-bit floats and integers",
  }),
  RowCount: t.int({ default: 0 }),
  ColumnCount: t.int({ default: 0 }),
  RowScale: number(1, "Metres between rows, along X"),
  ColumnScale: number(1, "Metres between columns, along Z"),
  HeightScale: number(1, "Multiplies Heights"),
  Heights: t.optional(t.list(t.double()), { description: "Row by row. Without them a height field is flat" }),
});
export type ShapeSpec = InputOf<typeof ShapeSpec>;

const Spring = t.struct("Spring", {
  Frequency: number(0, "In Hz, with DampingRatio. Or give Stiffness and Damping"),
  DampingRatio: number(0, "1 is critical"),
  Stiffness: number(0, "N/m, or N m/rad"),
  Damping: number(0, "N s/m, or N m s/rad"),
  MaximumForce: t.optional(t.double(), { description: "The most that it pulls or pushes with, in N or N m" }),
});
export type Spring = InputOf<typeof Spring>;

export const Motor = t.struct("Motor", {
  Speed: number(0, "rad/s, or m/s"),
  Target: t.optional(t.double(), { description: "An angle or a position to hold, in place of Speed" }),
  MaximumForce: number(Infinity, "N m, or N"),
});
export type Motor = InputOf<typeof Motor>;

const Mimic = t.struct("Mimic", {
  Entity: t.string({ description: "The entity that has the joint to follow" }),
  Joint: t.string(),
  Multiplier: number(1, "The motor's Target is this times that joint's position, plus Offset"),
  Offset: number(0, "rad, or m"),
});

const JOINTS = ["Weld", "Revolute", "Prismatic", "Distance", "Cone", "Pulley", "Gear", "AngleLock"] as const;

/** Describes a joint from its entity to `Other`, or to the world. */
export const JointSpec = t.struct("Joint", {
  Name: text,
  /** Which motion the joint allows, such as "Revolute" for a hinge or "Prismatic" for a slide. */
  Kind: t.enum("JointKind", JOINTS),
  Other: t.optional(t.string(), { description: "An entity. Default: the world" }),
  Anchor: t.field(Vector3, { default: {}, unit: "m", description: "In this entity's frame" }),
  OtherAnchor: t.optional(Vector3, { unit: "m", description: "In the other's frame" }),
  // The default is not declared in the schema, or a file that gives only X would inherit its Z.
  Axis: t.optional(Vector3, { description: "In this entity's frame. Default: Z" }),
  OtherAxis: t.optional(Vector3, { description: "Of a gear, in the other's frame. Default: parallel to Axis" }),
  Rest: t.optional(Quaternion, { description: "Its orientation in the other's frame at angle 0. Default: as it is" }),
  Lower: number(-Infinity, "rad, or m"),
  Upper: number(Infinity, "rad, or m. A cone's half angle"),
  Length: t.optional(t.double(), { unit: "m", description: "Of a distance joint or a rope. Default: as it is" }),
  Spring: t.optional(Spring),
  Motor: t.optional(Motor),
  MaximumSpeed: t.optional(t.double({ minimum: 1e-9 }), { description: "For the arm and the drive, in rad/s or m/s" }),
  Mimic: t.optional(Mimic),
  IsPassive: t.optional(t.bool(), { description: "The arm service leaves it alone" }),
  MaximumTorque: t.optional(t.double(), { unit: "N m", description: "Of an AngleLock, which slips beyond it" }),
  Ratio: number(1, "Of a gear or a pulley"),
  Pivot: t.optional(Vector3, { unit: "m", description: "Where a pulley's rope turns, in the world" }),
  OtherPivot: t.optional(Vector3, { unit: "m" }),
  Slack: flag("Whether a pulley's rope may go slack", true),
  BreakForce: number(Infinity, "N"),
  BreakTorque: number(Infinity, "N m"),
  IsBroken: flag("A broken joint holds nothing"),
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
    Assets: t.struct("RenderingAssets", { Mesh: text, DefaultTexture: text, Effect: text }, { default: {} }),
    Pose,
    Velocity: t.field(Vector3, { default: {}, unit: "m/s" }),
    AngularVelocity: t.field(Vector3, { default: {}, unit: "rad/s" }),
    MassDensity,
    Flags: t.flags("EntitySimulationModifiers", MODIFIERS, { default: ["Dynamic"] }),
    CollisionGroups: t.field(Groups, { default: 1, description: "Bits of the groups that it is in" }),
    CollidesWith: t.field(Groups, { default: ALL_GROUPS, description: "Bits of the groups that it collides with" }),
  },
  { namespace: SCENE_NAMESPACE },
);

const Base = t.struct(
  "Entity",
  {
    Type: t.string({ xml: "name", default: DEFAULT_TYPE }),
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
    Flags: t.flags("VisualEntityProperties", PROPERTIES, { default: ["None"] }),
    ChildCount: t.int({ default: 0, minimum: 0, description: "In a scene, its children follow it" }),
    ParentJoint: t.optional(Joint),
    ReferenceFrame: t.enum("ReferenceFrames", ["NotSet", "Global", "Local"], { default: "NotSet" }),
    ServiceContract: text,
    MeshScale: t.field(Vector3, { default: { X: 1, Y: 1, Z: 1 } }),
    MeshRotation: t.field(Vector3, { default: {}, unit: "°" }),
    MeshTranslation: t.field(Vector3, { default: {}, unit: "m" }),
    Geometry: t.optional(t.list(ShapeSpec)),
    Joints: t.optional(t.list(JointSpec)),
    Fields: t.string({ xml: "rest", default: "", description: "The elements of its own type, as XML" }),
  },
  { namespace: ENGINE_ID },
);
export type EntitySpec = InputOf<typeof EntitySpec>;
