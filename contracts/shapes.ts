/** Mass, materials and collision shapes, as saved scenes hold them. A shape wraps one state: BoxShape has BoxState. */
import { t, type ValueOf } from "dsshost";
import { Pose, TireForceFunctionDescription, Vector3, Vector4 } from "./physical-model.js";

const namespace = "http://schemas.microsoft.com/robotics/2006/04/simulation/physics.html";
const float = t.float({ default: 0 });
const int = t.int({ default: 0 });
const metres = t.float({ default: 0, unit: "m" });
const text = t.optional(t.string());

/** A body's mass and how it is spread. A body with no mass and no density, on itself or its shapes, is static. */
export const MassDensity = t.struct(
  "MassDensity",
  {
    /** In kg. 0 leaves it to `Density`. */
    Mass: t.float({ default: 0, unit: "kg" }),
    /** The principal moments in kg m², along the axes of `CenterOfMass`. Zeros leave them to the shapes. */
    InertiaTensor: Vector3,
    /** The centre of mass and the principal axes, in the entity's frame. Zeros leave the centre to the shapes. */
    CenterOfMass: Pose,
    /** In kg/m³. It gives the mass where `Mass` is 0. */
    Density: t.float({ default: 0, unit: "kg/m3" }),
    /** How fast the velocity decays, in 1/s. Default 0. */
    LinearDamping: float,
    /** How fast the spin decays, in 1/s. Default 0. */
    AngularDamping: float,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    MassLocalPose: t.optional(Pose),
  },
  { namespace, default: {}, description: "A body with no mass and no density, on itself or its shapes, is static" },
);
export type MassDensity = ValueOf<typeof MassDensity>;

const MaterialAdvancedProperties = t.struct(
  "MaterialAdvancedProperties",
  {
    /** Scenes of MRDS have this field. The simulator does not use it. */
    AnisotropicStaticFriction: float,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    AnisotropicDynamicFriction: float,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    AnisotropyDirection: Vector3,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    RestitutionCombineMode: text,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    FrictionCombineMode: text,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    Optical: t.optional(t.struct("MaterialOpticalProperties", {})),
  },
  { namespace },
);

/** The friction and the bounce of a shape's surface. */
export const MaterialProperties = t.struct(
  "MaterialProperties",
  {
    /** A name for people, such as "rubber". */
    Name: text,
    /** The bounce, from 0 for none to 1. Two shapes that meet use the larger. */
    Restitution: float,
    /** The coefficient of friction. Two shapes that touch use the geometric mean of theirs. */
    DynamicFriction: float,
    /** The simulator has one friction, and takes this one only if `DynamicFriction` is 0. */
    StaticFriction: float,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    MaterialIndex: int,
    /** Scenes of MRDS have this field. The simulator does not use it. */
    Advanced: t.optional(MaterialAdvancedProperties),
  },
  { namespace },
);
export type MaterialProperties = ValueOf<typeof MaterialProperties>;

const SHAPES = ["Box", "Sphere", "Capsule", "Wheel", "TriangleMesh", "ConvexMesh", "HeightField"] as const;

/** What every shape has. */
export const ShapeState = t.struct(
  "ShapeState",
  {
    /** The name that contacts report the shape by. */
    Name: text,
    /** Which kind of shape this is. */
    ShapeId: t.optional(t.enum("Shapes", SHAPES)),
    /** A box's full extents in metres. A capsule stands along Y, and Y is the length of its cylinder. */
    Dimensions: t.field(Vector3, {
      default: {},
      unit: "m",
      description: "A box's full extents. A capsule stands along Y, and Y is the length of its cylinder",
    }),
    /** Of a sphere, a capsule or a wheel, in metres. */
    Radius: metres,
    /** The surface's friction and bounce. Without it, the friction is 0.5 and nothing bounces. */
    Material: t.optional(MaterialProperties),
    /** The shape's own mass or density. */
    MassDensity,
    /** Where the shape is, relative to its entity. */
    LocalPose: t.field(Pose, { default: {}, description: "Relative to the entity" }),
    /** Scenes of MRDS have this field. The simulator does not use it. */
    TextureFileName: text,
    /** Red, green, blue and alpha, from 0 to 1. */
    DiffuseColor: t.field(Vector4, { default: {}, description: "Red, green, blue and alpha, from 0 to 1" }),
    /** Whether the shape reports when it begins and ends touching. Default false. */
    EnableContactNotifications: t.bool({ default: false }),
  },
  { namespace },
);
export type ShapeState = ValueOf<typeof ShapeState>;

const inPhysics = { namespace };

/** A box, as a saved scene holds it. */
export const BoxShape = t.struct(
  "BoxShape",
  {
    /** Its `Dimensions` give the box's size. */
    BoxState: ShapeState,
  },
  inPhysics,
);
export type BoxShape = ValueOf<typeof BoxShape>;

/** A sphere, as a saved scene holds it. */
export const SphereShape = t.struct(
  "SphereShape",
  {
    /** Its `Radius` gives the sphere's size. */
    SphereState: ShapeState,
  },
  inPhysics,
);
export type SphereShape = ValueOf<typeof SphereShape>;

/** A cylinder with round ends that stands along Y, as a saved scene holds it. */
export const CapsuleShape = t.struct(
  "CapsuleShape",
  {
    /** Its `Radius` and `Dimensions.Y` give the capsule's size. */
    CapsuleState: ShapeState,
  },
  inPhysics,
);
export type CapsuleShape = ValueOf<typeof CapsuleShape>;

const wheel = {
  /** Scenes of MRDS have this field. The simulator does not use it. */
  InnerRadius: metres,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  SuspensionTravel: metres,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  Flags: t.optional(t.string(), { description: "Names with spaces between, such as OverrideAxleSpeed" }),
  /** Scenes of MRDS have this field. The simulator does not use it. */
  AxleSpeed: t.float({ default: 0, unit: "rad/s" }),
  /** Scenes of MRDS have this field. The simulator does not use it. */
  TireLateralForceFunction: t.optional(TireForceFunctionDescription),
  // The original's spelling.
  /** Scenes of MRDS have this field. The simulator does not use it. */
  TireLongitudalForceFunction: t.optional(TireForceFunctionDescription),
  /** Scenes of MRDS have this field. The simulator does not use it. */
  BrakeTorque: t.float({ default: 0, unit: "N m" }),
};
/** A wheel, as a saved scene holds it. */
export const WheelShape = t.struct(
  "WheelShape",
  {
    /** What every shape has, and the wheel's suspension and tyre. */
    WheelState: t.extend(ShapeState, "WheelShapeProperties", wheel, inPhysics),
  },
  inPhysics,
);
export type WheelShape = ValueOf<typeof WheelShape>;

const heightField = {
  /** Multiplies each height. */
  HeightScale: float,
  /** Metres between rows, along X. */
  RowScale: metres,
  /** Metres between columns, along Z. */
  ColumnScale: metres,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  MaterialIndexHigh: int,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  HoleMaterialIndex: int,
  /** How many heights the grid has along Z. */
  ColumnCount: int,
  /** How many heights the grid has along X. */
  RowCount: int,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  VerticalExtent: float,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  ConvexEdgeThreshold: float,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  TextureUScale: float,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  TextureVScale: float,
};
/** Ground that is given as a grid of heights, as a saved scene holds it. */
export const HeightFieldShape = t.struct(
  "HeightFieldShape",
  {
    /** What every shape has, and the grid's size and spacing. */
    HeightFieldState: t.extend(ShapeState, "HeightFieldShapeProperties", heightField, inPhysics),
  },
  inPhysics,
);
export type HeightFieldShape = ValueOf<typeof HeightFieldShape>;

const convexMesh = {
  /** Scenes of MRDS have this field. The simulator does not use it. */
  ProcessedMeshResource: text,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  FaceCount: int,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  VertexCount: int,
};
/** The convex hull of a mesh, as a saved scene holds it. */
export const ConvexMeshShape = t.struct(
  "ConvexMeshShape",
  {
    /** What every shape has, and the name of the processed mesh. */
    ConvexMeshState: t.extend(ShapeState, "ConvexMeshShapeProperties", convexMesh, inPhysics),
  },
  inPhysics,
);
export type ConvexMeshShape = ValueOf<typeof ConvexMeshShape>;

const triangleMesh = {
  ...convexMesh,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  IsHeightField: t.bool({ default: false }),
  /** Scenes of MRDS have this field. The simulator does not use it. */
  VerticalExtent: float,
  /** Scenes of MRDS have this field. The simulator does not use it. */
  VerticalAxis: text,
};
/** A mesh that may be concave, as a saved scene holds it. */
export const TriangleMeshShape = t.struct(
  "TriangleMeshShape",
  {
    /** What every shape has, and the name of the processed mesh. */
    TriangleMeshState: t.extend(ShapeState, "TriangleMeshShapeProperties", triangleMesh, inPhysics),
  },
  inPhysics,
);
export type TriangleMeshShape = ValueOf<typeof TriangleMeshShape>;
