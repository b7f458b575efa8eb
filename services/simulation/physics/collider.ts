/** Builds Jolt's shape for a body. The caller owns one reference to the shape, and must release it. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { refusal } from "../checks.js";
import { pose, vec, Y_AXIS } from "../math.js";
import type { Mesh } from "../scene/meshes.js";
import type { Shape } from "../scene/shapes.js";
import { fromVector, type Jolt } from "./jolt.js";
import { withBackFaces } from "./mesh-sides.js";
import type { Space } from "./space.js";

/** The solid shapes that one entity gives to a body. */
export interface ShapeSet {
  readonly shapes: readonly Shape[];
  /** The entity's pose in the body's frame. */
  readonly offset: Pose;
  /** If not zero, the total that the shapes share. */
  readonly mass: number;
  /** For shapes with neither a mass nor a density. */
  readonly density: number;
}

/** Upper bounds on memory use, including temporary allocations while a shape is built. */
const BYTES_PER_SHAPE = 2000;
const BYTES_PER_CORNER = 100;
const WATER_DENSITY = 1000;
/** Jolt needs every shape to weigh something. In kg. */
const MIN_MASS = 1e-6;

/**
 * The convex radius. Jolt rounds edges by it to make collisions cheaper, but its 5 cm is too coarse for small robots.
 */
const rounding = (...halfSizes: number[]): number => Math.min(0.01, Math.min(...halfSizes) / 10);

function create(settings: Jolt.ShapeSettings): Jolt.Shape {
  const result = settings.Create();
  try {
    if (result.HasError()) throw refusal(`Its shape cannot be built: ${result.GetError().c_str()}`);
    const shape = result.Get();
    shape.AddRef();
    return shape;
  } finally {
    result.Clear();
  }
}

function hullSettings({ jolt, scratch }: Space, { vertices }: Mesh): Jolt.ShapeSettings {
  const settings = new jolt.ConvexHullShapeSettings();
  const points = settings.mPoints;
  for (let at = 0; at < vertices.length; at += 3) {
    points.push_back(scratch.vector(vec.of(vertices[at], vertices[at + 1], vertices[at + 2])));
  }
  settings.mMaxConvexRadius = 0.002;
  return settings;
}

function meshSettings({ jolt, scratch }: Space, { vertices, indices }: Mesh): Jolt.ShapeSettings {
  const settings = new jolt.MeshShapeSettings();
  const { mTriangleVertices: points, mIndexedTriangles: triangles } = settings;
  scratch.scope((temporary) => {
    const point = temporary(new jolt.Float3(0, 0, 0));
    for (let at = 0; at < vertices.length; at += 3) {
      [point.x, point.y, point.z] = [vertices[at]!, vertices[at + 1]!, vertices[at + 2]!];
      points.push_back(point);
    }
  });
  for (let at = 0; at < indices.length; at += 3) {
    const triangle = new jolt.IndexedTriangle(indices[at]!, indices[at + 1]!, indices[at + 2]!, 0);
    triangles.push_back(triangle);
    jolt.destroy(triangle);
  }
  settings.Sanitize();
  return settings;
}

/** A triangle mesh has no inside and so no mass: where one is needed, its convex hull stands in. */
export function createLeaf(space: Space, shape: Shape, needsVolume: boolean): Jolt.Shape {
  const { jolt, scratch } = space;
  const { kind, radius } = shape;
  const mesh = kind === "TriangleMesh" && !needsVolume ? withBackFaces(shape.mesh!) : shape.mesh;
  const half = vec.scale(shape.size, 0.5);
  space.reserve(BYTES_PER_SHAPE + BYTES_PER_CORNER * (mesh?.indices.length ?? 0));
  return scratch.scope((temporary) => {
    const settings = (): Jolt.ShapeSettings => {
      switch (kind) {
        case "Box":
          return new jolt.BoxShapeSettings(scratch.vector(half), rounding(half.X, half.Y, half.Z));
        case "Sphere":
          return new jolt.SphereShapeSettings(radius);
        case "Capsule":
          return new jolt.CapsuleShapeSettings(half.Y, radius);
        case "Cylinder":
          return new jolt.CylinderShapeSettings(half.Y, radius, rounding(half.Y, radius));
        case "Plane": {
          if (needsVolume) throw refusal("Flat ground of this size cannot move");
          const plane = new jolt.PlaneShapeSettings(temporary(new jolt.Plane(scratch.vector(Y_AXIS), 0)));
          plane.mHalfExtent = Math.max(half.X, half.Z);
          return plane;
        }
        default:
          return kind === "ConvexMesh" || needsVolume ? hullSettings(space, mesh!) : meshSettings(space, mesh!);
      }
    };
    return create(temporary(settings()));
  });
}

function weigh({ jolt }: Space, { shapes, mass, density }: ShapeSet, leaves: readonly Jolt.Shape[]): void {
  const volumes = leaves.map((leaf) => Math.max(leaf.GetVolume(), 1e-12));
  const fallback = density || (shapes.some((shape) => shape.mass || shape.density) ? 0 : WATER_DENSITY);
  const masses = shapes.map((shape, at) =>
    shape.isSensor ? 0 : shape.mass || (shape.density || fallback) * volumes[at]!,
  );
  const total = masses.reduce((sum, each) => sum + each, 0);
  leaves.forEach((leaf, at) => {
    const share = !mass ? masses[at]! : total ? (masses[at]! * mass) / total : mass / leaves.length;
    jolt.castObject(leaf, jolt.ConvexShape).SetDensity(Math.max(share, MIN_MASS) / volumes[at]!);
  });
}

/** Each leaf's user data is its index among all the sets' shapes. */
export function createCollider(
  space: Space,
  sets: readonly ShapeSet[],
  { isDynamic, centerOfMass }: { isDynamic: boolean; centerOfMass?: Vector3 },
): Jolt.Shape {
  const { jolt, scratch } = space;
  const leaves: Jolt.Shape[] = [];
  const compound = new jolt.StaticCompoundShapeSettings();
  compound.AddRef();
  try {
    for (const set of sets) {
      const first = leaves.length;
      for (const shape of set.shapes) leaves.push(createLeaf(space, shape, isDynamic));
      if (isDynamic) weigh(space, set, leaves.slice(first));
      set.shapes.forEach((shape, at) => {
        const { Position, Orientation } = pose.compose(set.offset, shape.pose);
        leaves[first + at]!.SetUserData(first + at);
        compound.AddShapeShape(scratch.vector(Position), scratch.quat(Orientation), leaves[first + at]!, 0);
      });
    }
    const whole = create(compound);
    if (centerOfMass === undefined) return whole;
    leaves.push(whole);
    const shift = scratch.vector(vec.sub(centerOfMass, fromVector(whole.GetCenterOfMass())));
    return scratch.scope((temporary) => create(temporary(new jolt.OffsetCenterOfMassShapeSettings(shift, compound))));
  } finally {
    compound.Release();
    for (const leaf of leaves) leaf.Release();
  }
}
