/** Entities and shapes, written in code. */
import { vec, type PoseInput, type VectorInput } from "../math.js";
import type { EntitySpec, JointSpec, Modifier, ShapeSpec } from "./schema.js";

/** Describes an entity in code: its name, place, mass, shapes, joints and children. */
export interface EntityOptions {
  /** Must be unique in the world. Requests and manifests know the entity by it. */
  readonly name: string;
  /** A child's is relative to its parent. */
  readonly pose?: PoseInput;
  /** At the start, in m/s. */
  readonly velocity?: VectorInput;
  /** At the start, in rad/s. */
  readonly angularVelocity?: VectorInput;
  /** In kg. With no mass and no density, here or on its shapes, it is static. */
  readonly mass?: number;
  /** In kg/m³. It gives the mass from the shapes' volume where there is no `mass`. */
  readonly density?: number;
  /** How fast the velocity decays, in 1/s. Default 0. */
  readonly linearDamping?: number;
  /** How fast the spin decays, in 1/s. Default 0. */
  readonly angularDamping?: number;
  /** In metres, in the entity's frame. Default: that of its shapes. */
  readonly centerOfMass?: VectorInput;
  /** Switches such as "Kinematic" or "IgnoreGravity". */
  readonly flags?: readonly Modifier[];
  /** The collision groups that it is in, as 15 bits. */
  readonly groups?: number;
  /** The groups that it collides with. Two bodies collide if each is in a group that the other names here. */
  readonly collidesWith?: number;
  /** The shapes of its one compound body, as `shape.box` and the like make them. */
  readonly shapes?: readonly ShapeSpec[];
  /** Joints to other entities or to the world. */
  readonly joints?: readonly JointSpec[];
  /** Each is welded on, unless it has joints of its own. */
  readonly children?: readonly (readonly EntitySpec[])[];
}

/** Gives the entity and then its descendants, as a scene lists them. */
export function entity(options: EntityOptions): [EntitySpec, ...EntitySpec[]] {
  const { children = [], shapes, joints, flags } = options;
  const State: EntitySpec["State"] = {
    Name: options.name,
    Pose: options.pose ?? {},
    Velocity: options.velocity ?? {},
    AngularVelocity: options.angularVelocity ?? {},
    MassDensity: {
      Mass: options.mass ?? 0,
      Density: options.density ?? 0,
      LinearDamping: options.linearDamping ?? 0,
      AngularDamping: options.angularDamping ?? 0,
      CenterOfMass: { Position: options.centerOfMass ?? {} },
    },
    ...(flags && { Flags: [...flags] }),
    ...(options.groups !== undefined && { CollisionGroups: options.groups }),
    ...(options.collidesWith !== undefined && { CollidesWith: options.collidesWith }),
  };
  const own: EntitySpec = {
    State,
    ChildCount: children.length,
    ...(shapes && { Geometry: [...shapes] }),
    ...(joints && { Joints: [...joints] }),
  };
  const local = (spec: EntitySpec, at: number): EntitySpec => (at === 0 ? { ReferenceFrame: "Local", ...spec } : spec);
  return [own, ...children.flatMap((family) => family.map(local))];
}

/** `more` holds any other field of a shape, such as LocalPose, Material or DiffuseColor. */
export const shape = {
  /** A box with these full extents, in metres. */
  box: (X: number, Y: number, Z: number, more?: ShapeSpec): ShapeSpec => ({
    ShapeId: "Box",
    Dimensions: { X, Y, Z },
    ...more,
  }),
  /** A sphere with this radius, in metres. */
  sphere: (Radius: number, more?: ShapeSpec): ShapeSpec => ({ ShapeId: "Sphere", Radius, ...more }),
  /** Along Y. `length` is that of its straight part. */
  capsule: (Radius: number, length: number, more?: ShapeSpec): ShapeSpec => ({
    ShapeId: "Capsule",
    Radius,
    Dimensions: { Y: length },
    ...more,
  }),
  /** Along Y. */
  cylinder: (Radius: number, length: number, more?: ShapeSpec): ShapeSpec => ({
    ShapeId: "Cylinder",
    Radius,
    Dimensions: { Y: length },
    ...more,
  }),
  /** The convex hull of some points, or of an OBJ file. */
  hull: (of: string | readonly VectorInput[], more?: ShapeSpec): ShapeSpec => ({
    ShapeId: "ConvexMesh",
    ...(typeof of === "string" ? { Mesh: of } : { Points: [...of] }),
    ...more,
  }),
  /** The triangles of an OBJ file, which is looked for beside the scene and in `store/media`. */
  mesh: (file: string, more?: ShapeSpec): ShapeSpec => ({ ShapeId: "TriangleMesh", Mesh: file, ...more }),
  /** Flat, square, and centred on its entity. */
  ground: (width = 2000, more?: ShapeSpec): ShapeSpec => ({
    ShapeId: "HeightField",
    RowCount: 1,
    ColumnCount: 1,
    RowScale: width,
    ColumnScale: width,
    LocalPose: { Position: vec.of(-width / 2, 0, -width / 2) },
    ...more,
  }),
};
