/** The geometry and frame messages that views read. Numbers come in flat lists, which cost far less than structs. */
import { t } from "dsshost";
import { Pose, Vector3, Vector4 } from "dsshost/contracts";

const text = t.optional(t.string());
const numbers = (description: string) => t.list(t.double(), { description });

const ShapeGeometry = t.struct("ShapeGeometry", {
  Kind: t.enum("ShapeKind", ["Box", "Sphere", "Capsule", "Cylinder", "Plane", "ConvexMesh", "TriangleMesh"]),
  Name: t.string(),
  Pose: t.field(Pose, { description: "Of its centre, in its part" }),
  Size: t.field(Vector3, {
    description: "Full extents. Y is the length of a cylinder or of a capsule's straight part",
  }),
  Radius: t.double(),
  Color: Vector4,
  IsVisible: t.bool(),
  IsSolid: t.bool(),
  IsSensor: t.bool(),
  Vertices: t.optional(numbers("X, Y and Z of each")),
  Indices: t.optional(t.list(t.int(), { description: "Three for each triangle, anticlockwise" })),
});

const EntityGeometry = t.struct("EntityGeometry", {
  Id: t.int(),
  Name: t.string(),
  Type: t.string(),
  Parent: text,
  Motion: t.enum("Motion", ["none", "static", "kinematic", "dynamic"]),
  Error: text,
  Warning: text,
  Services: t.list(t.string(), { description: "The paths of those that are bound to it" }),
  Parts: t.list(t.struct("PartGeometry", { Id: t.int(), Shapes: t.list(ShapeGeometry) }), {
    description: "The first is in the entity's own frame",
  }),
});

export const GeometryRequest = t.struct("GeometryRequest", {
  Since: t.int({ default: 0, description: "The Version of the last answer" }),
});
export const Geometry = t.struct("Geometry", {
  Version: t.int(),
  Ids: t.list(t.int(), { description: "Of all entities, in the scene's order" }),
  Entities: t.list(EntityGeometry, { description: "Those that came or changed after Since" }),
});

export const FrameRequest = t.struct("FrameRequest", {
  Contacts: t.bool({ default: false, description: "Collects contact points for the next frames" }),
});
export const Frame = t.struct("Frame", {
  Time: t.double({ unit: "s" }),
  Pause: t.bool(),
  TimeScale: t.double(),
  World: t.int({ description: "Changes when the engine starts anew, and with it the meaning of versions and ids" }),
  Version: t.int({ description: "Of the geometry" }),
  Camera: t.struct("SceneCamera", {
    EyePosition: Vector3,
    LookAtPoint: Vector3,
    FieldOfView: t.double({ unit: "rad" }),
  }),
  Poses: numbers("Eight for each part: its Id, X, Y and Z, then its orientation's X, Y, Z and W"),
  Contacts: numbers("X, Y and Z of each point"),
  Drawings: t.list(
    t.struct("Drawing", {
      Name: t.string(),
      Kind: t.enum("DrawingKind", ["Points", "Lines", "Arrows", "Path", "Rays"]),
      Color: Vector4,
      Points: numbers(
        "X, Y and Z of each. Lines and Arrows take them in pairs, and Rays go from the first to each other",
      ),
    }),
  ),
});
