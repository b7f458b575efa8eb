/** Mass, materials and collision shapes, as saved scenes hold them. A shape wraps one state: BoxShape has BoxState. */
import { t, type ValueOf } from "dsshost";
import { Pose, TireForceFunctionDescription, Vector3, Vector4 } from "./physical-model.js";

const namespace = "http://schemas.microsoft.com/robotics/2006/04/simulation/physics.html";
const float = t.float({ default: 0 });
const int = t.int({ default: 0 });
const metres = t.float({ default: 0, unit: "m" });
const text = t.optional(t.string());

export const MassDensity = t.struct(
  "MassDensity",
  {
    Mass: t.float({ default: 0, unit: "kg" }),
    InertiaTensor: Vector3,
    CenterOfMass: Pose,
    Density: t.float({ default: 0, unit: "kg/m3" }),
    LinearDamping: float,
    AngularDamping: float,
    MassLocalPose: t.optional(Pose),
  },
  { namespace, default: {}, description: "A body with no mass and no density, on itself or its shapes, is static" },
);
export type MassDensity = ValueOf<typeof MassDensity>;

const MaterialAdvancedProperties = t.struct(
  "MaterialAdvancedProperties",
  {
    AnisotropicStaticFriction: float,
    AnisotropicDynamicFriction: float,
    AnisotropyDirection: Vector3,
    RestitutionCombineMode: text,
    FrictionCombineMode: text,
    Optical: t.optional(t.struct("MaterialOpticalProperties", {})),
  },
  { namespace },
);

export const MaterialProperties = t.struct(
  "MaterialProperties",
  {
    Name: text,
    Restitution: float,
    DynamicFriction: float,
    StaticFriction: float,
    MaterialIndex: int,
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
    Name: text,
    ShapeId: t.optional(t.enum("Shapes", SHAPES)),
    Dimensions: t.field(Vector3, {
      default: {},
      unit: "m",
      description: "A box's full extents. A capsule stands along Y, and Y is the length of its cylinder",
    }),
    Radius: metres,
    Material: t.optional(MaterialProperties),
    MassDensity,
    LocalPose: t.field(Pose, { default: {}, description: "Relative to the entity" }),
    TextureFileName: text,
    DiffuseColor: t.field(Vector4, { default: {}, description: "Red, green, blue and alpha, from 0 to 1" }),
    EnableContactNotifications: t.bool({ default: false }),
  },
  { namespace },
);
export type ShapeState = ValueOf<typeof ShapeState>;

const inPhysics = { namespace };

export const BoxShape = t.struct("BoxShape", { BoxState: ShapeState }, inPhysics);
export type BoxShape = ValueOf<typeof BoxShape>;

export const SphereShape = t.struct("SphereShape", { SphereState: ShapeState }, inPhysics);
export type SphereShape = ValueOf<typeof SphereShape>;

export const CapsuleShape = t.struct("CapsuleShape", { CapsuleState: ShapeState }, inPhysics);
export type CapsuleShape = ValueOf<typeof CapsuleShape>;

const wheel = {
  InnerRadius: metres,
  SuspensionTravel: metres,
  Flags: t.optional(t.string(), { description: "Names with spaces between, such as OverrideAxleSpeed" }),
  AxleSpeed: t.float({ default: 0, unit: "rad/s" }),
  TireLateralForceFunction: t.optional(TireForceFunctionDescription),
  // The original's spelling.
  TireLongitudalForceFunction: t.optional(TireForceFunctionDescription),
  BrakeTorque: t.float({ default: 0, unit: "N m" }),
};
export const WheelShape = t.struct(
  "WheelShape",
  { WheelState: t.extend(ShapeState, "WheelShapeProperties", wheel, inPhysics) },
  inPhysics,
);
export type WheelShape = ValueOf<typeof WheelShape>;

const heightField = {
  HeightScale: float,
  RowScale: metres,
  ColumnScale: metres,
  MaterialIndexHigh: int,
  HoleMaterialIndex: int,
  ColumnCount: int,
  RowCount: int,
  VerticalExtent: float,
  ConvexEdgeThreshold: float,
  TextureUScale: float,
  TextureVScale: float,
};
export const HeightFieldShape = t.struct(
  "HeightFieldShape",
  { HeightFieldState: t.extend(ShapeState, "HeightFieldShapeProperties", heightField, inPhysics) },
  inPhysics,
);
export type HeightFieldShape = ValueOf<typeof HeightFieldShape>;

const convexMesh = { ProcessedMeshResource: text, FaceCount: int, VertexCount: int };
export const ConvexMeshShape = t.struct(
  "ConvexMeshShape",
  { ConvexMeshState: t.extend(ShapeState, "ConvexMeshShapeProperties", convexMesh, inPhysics) },
  inPhysics,
);
export type ConvexMeshShape = ValueOf<typeof ConvexMeshShape>;

const triangleMesh = {
  ...convexMesh,
  IsHeightField: t.bool({ default: false }),
  VerticalExtent: float,
  VerticalAxis: text,
};
export const TriangleMeshShape = t.struct(
  "TriangleMeshShape",
  { TriangleMeshState: t.extend(ShapeState, "TriangleMeshShapeProperties", triangleMesh, inPhysics) },
  inPhysics,
);
export type TriangleMeshShape = ValueOf<typeof TriangleMeshShape>;
