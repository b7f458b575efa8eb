/** Turns shapes as they are written into shapes as the solver and the renderers use them, or refuses them. */
import type { Pose, Vector3, Vector4 } from "dsshost/contracts";
import { checkFinite, checkRange, refusal } from "../checks.js";
import { IDENTITY, pose, quat, vec } from "../math.js";
import type { Entity } from "../world/entity.js";
import { hullOf } from "./hull.js";
import { MAX_TRIANGLES, type Mesh } from "./meshes.js";
import type { ShapeSpec } from "./schema.js";

/** One collision or display shape of an entity, as the world has built it. */
export interface Shape {
  /** Capsules and cylinders stand along Y. A plane faces up Y. */
  readonly kind: "Box" | "Sphere" | "Capsule" | "Cylinder" | "Plane" | "ConvexMesh" | "TriangleMesh";
  /** The name that contacts report the shape by. */
  readonly name: string;
  /** The entity that the shape belongs to. */
  readonly entity: Entity;
  /** Of its centre, in its part. */
  readonly pose: Pose;
  /** The full extents of a box or a plane. Y is the length of a cylinder, or of a capsule's straight part. */
  readonly size: Vector3;
  /** Of a sphere, a capsule or a cylinder, in metres. */
  readonly radius: number;
  /** The geometry of a convex mesh or a triangle mesh. */
  readonly mesh?: Mesh;
  /** Red, green, blue and alpha, from 0 to 1. */
  readonly color: Vector4;
  /** The coefficient of friction, which is 0.5 without a material. */
  readonly friction: number;
  /** The bounce, from 0 for none to 1. */
  readonly restitution: number;
  /** The shape's own mass in kg, or 0 if it was given none. */
  readonly mass: number;
  /** The shape's own density in kg/m³, or 0 if it was given none. */
  readonly density: number;
  /** Whether the shape reports when it begins and ends touching. A sensor always does. */
  readonly notifies: boolean;
  /** Whether the shape only reports what enters it, and pushes nothing. */
  readonly isSensor: boolean;
  /** Whether the physics has the shape at all. One that is not solid is only drawn. */
  readonly isSolid: boolean;
  /** Whether views and cameras draw the shape. */
  readonly isVisible: boolean;
}

type Form = Pick<Shape, "kind" | "size" | "radius" | "pose" | "mesh">;

/** Flat ground from this width on is a plane: 32-bit floats cannot tell where the top of so large a box is. */
const PLANE_WIDTH = 200;
const GREY: Vector4 = { X: 0.5, Y: 0.5, Z: 0.5, W: 1 };

const checkSize = (path: string, size: number): void => checkRange(path, size, 0.0001, 1e5);

function heightField(spec: ShapeSpec): Form {
  const { RowCount: rows = 0, ColumnCount: columns = 0, RowScale = 1, ColumnScale = 1, HeightScale = 1 } = spec;
  checkRange("RowCount", rows, spec.Heights ? 2 : 1);
  checkRange("ColumnCount", columns, spec.Heights ? 2 : 1);
  checkSize("RowScale", RowScale);
  checkSize("ColumnScale", ColumnScale);
  if (spec.Heights === undefined) {
    const [X, Z] = [rows * RowScale, columns * ColumnScale];
    const Y = Math.min(X, Z) < PLANE_WIDTH ? 1 : 0;
    checkFinite("The size of the height field", { X, Z });
    const centre = pose.from({ Position: vec.of(X / 2, -Y / 2, Z / 2) });
    return { kind: Y === 0 ? "Plane" : "Box", size: { X, Y, Z }, radius: 0, pose: centre };
  }
  if (spec.Heights.length !== rows * columns) {
    throw refusal(`Heights: expected ${rows} x ${columns} numbers, but got ${spec.Heights.length}`);
  }
  if (2 * (rows - 1) * (columns - 1) > MAX_TRIANGLES) throw refusal(`Heights: over ${MAX_TRIANGLES} triangles`);
  const vertices = spec.Heights.flatMap((height, at) => [
    Math.floor(at / columns) * RowScale,
    height * HeightScale,
    (at % columns) * ColumnScale,
  ]);
  const indices = spec.Heights.flatMap((_, at) =>
    at % columns === columns - 1 || at >= (rows - 1) * columns
      ? []
      : [at, at + 1, at + columns, at + 1, at + columns + 1, at + columns],
  );
  const mesh = { vertices: Float32Array.from(vertices), indices: Uint32Array.from(indices) };
  return { kind: "TriangleMesh", size: vec.of(), radius: 0, pose: IDENTITY, mesh };
}

function formOf(spec: ShapeSpec, mesh: Mesh | undefined): Form {
  const { ShapeId: kind = "Box", Radius: radius = 0 } = spec;
  const size = vec.from(spec.Dimensions);
  const form = { size, radius, pose: IDENTITY };
  if (kind === "HeightField") return heightField(spec);
  if (spec.Points) {
    if (kind !== "ConvexMesh") throw refusal("Only a ConvexMesh takes Points");
    checkFinite("Points", spec.Points);
    return { ...form, kind, mesh: hullOf(spec.Points.map((point) => vec.from(point))) };
  }
  if (kind === "ConvexMesh" || kind === "TriangleMesh") return { ...form, kind, mesh };
  if (kind === "Box") {
    for (const axis of ["X", "Y", "Z"] as const) checkSize(`Dimensions.${axis}`, size[axis]);
    return { ...form, kind };
  }
  checkSize("Radius", radius);
  if (kind === "Sphere" || (kind === "Capsule" && size.Y === 0)) return { ...form, kind: "Sphere" };
  if (kind === "Wheel") {
    // The original's wheel is a ray, and has no width.
    const lying = pose.from({ Orientation: quat.about({ Z: 1 }, Math.PI / 2) });
    return { kind: "Cylinder", size: vec.of(0, radius / 2, 0), radius, pose: lying };
  }
  checkSize("Dimensions.Y", size.Y);
  return { ...form, kind };
}

export function checkMass(path: string, given: ShapeSpec["MassDensity"] = {}): void {
  checkFinite(path, given);
  for (const name of ["Mass", "Density", "LinearDamping", "AngularDamping"] as const) {
    checkRange(`${path}.${name}`, given[name] ?? 0, 0);
  }
}

/** `mesh` is that of a mesh shape. */
export function resolveShape(spec: ShapeSpec, entity: Entity, mesh?: Mesh): Shape {
  const { Material: material, MassDensity: mass, DiffuseColor: color = {}, LocalPose, IsSensor = false } = spec;
  const { ShapeId, Heights, HeightScale } = spec;
  checkFinite("LocalPose", LocalPose);
  checkFinite("DiffuseColor", color);
  checkFinite("Heights", { ...Heights, HeightScale });
  checkMass("MassDensity", mass);
  const friction = material ? material.DynamicFriction || (material.StaticFriction ?? 0) : 0.5;
  checkRange("Material.DynamicFriction", material?.DynamicFriction ?? 0, 0);
  checkRange("Material.StaticFriction", material?.StaticFriction ?? 0, 0);
  checkRange("Material.Restitution", material?.Restitution ?? 0, 0, 1);
  const form = formOf(spec, mesh);
  // A wheel's orientation only records how far it had rolled.
  const place = pose.from(ShapeId === "Wheel" ? { Position: LocalPose?.Position } : LocalPose);
  return {
    ...form,
    name: spec.Name ?? "",
    entity,
    pose: pose.compose(place, form.pose),
    // Scenes leave the alpha of opaque shapes at zero.
    color: color.X || color.Y || color.Z || color.W ? { ...vec.from(color), W: color.W || 1 } : GREY,
    friction,
    restitution: material?.Restitution ?? 0,
    mass: mass?.Mass ?? 0,
    density: mass?.Density ?? 0,
    notifies: IsSensor || (spec.EnableContactNotifications ?? false),
    isSensor: IsSensor,
    isSolid: spec.IsSolid ?? true,
    isVisible: spec.IsVisible ?? true,
  };
}
