/** Ray casts, shape casts and overlaps. None of them sees a sensor shape or a decoration. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { checkFinite, checkRange, refusal } from "../checks.js";
import { pose, vec, ZERO } from "../math.js";
import { ALL_GROUPS } from "../scene/schema.js";
import type { Shape } from "../scene/shapes.js";
import type { Entity } from "../world/entity.js";
import type { Body } from "./body.js";
import { createLeaf } from "./collider.js";
import { fromVector, type Jolt } from "./jolt.js";
import type { Space } from "./space.js";

export interface QueryFilter {
  /** An entity to see through, with its descendants. A sensor passes `entity.root`. */
  readonly ignore?: Entity;
  /** Bits of the collision groups to look for. Default: all. */
  readonly groups?: number;
}

/** What a ray, a cast shape or an overlap test has met. */
export interface Hit {
  /** Its `entity` is the one that was hit. */
  readonly shape: Shape;
  /** The body that the shape belongs to. */
  readonly body: Body;
  /** How far the ray or the shape went. For an overlap, its depth. */
  readonly distance: number;
  /** Where it was hit, in the world. */
  readonly point: Vector3;
  /** Out of what was hit. */
  readonly normal: Vector3;
}

type Filters = [Jolt.BroadPhaseLayerFilter, Jolt.ObjectLayerFilter, Jolt.BodyFilter, Jolt.ShapeFilter];
type HitFilter = (shape: Shape) => boolean;
const UNSCALED = vec.of(1, 1, 1);

/** Scales `direction` to the length `range`. */
function reach(direction: Vector3, range: number): Vector3 {
  const length = vec.length(direction);
  if (!(length > 0 && length < Infinity)) throw refusal("Direction: expected finite numbers that are not all zero");
  return vec.scale(direction, range / length);
}

/** @internal */
export class Queries {
  private readonly query: Jolt.NarrowPhaseQuery;
  private readonly ray: Jolt.RRayCast;
  private readonly raySettings: Jolt.RayCastSettings;
  private readonly nearest: Jolt.CastRayClosestHitCollisionCollector;
  private readonly all: Jolt.CastRayAllHitCollisionCollector;
  private readonly pairs: Jolt.ObjectLayerPairFilter;
  private readonly ignored: Jolt.IgnoreMultipleBodiesFilter;
  private readonly anyTree: Jolt.BroadPhaseLayerFilter;
  private readonly anyLayer: Jolt.ObjectLayerFilter;
  private readonly anyShape: Jolt.ShapeFilter;

  constructor(private readonly space: Space) {
    const { jolt } = space;
    this.query = space.system.GetNarrowPhaseQueryNoLock();
    this.ray = new jolt.RRayCast();
    this.raySettings = new jolt.RayCastSettings();
    this.raySettings.mBackFaceModeTriangles = jolt.EBackFaceMode_CollideWithBackFaces;
    this.nearest = new jolt.CastRayClosestHitCollisionCollector();
    this.all = new jolt.CastRayAllHitCollisionCollector();
    this.pairs = new jolt.ObjectLayerPairFilterMask();
    this.ignored = new jolt.IgnoreMultipleBodiesFilter();
    this.anyTree = new jolt.BroadPhaseLayerFilter();
    this.anyLayer = new jolt.ObjectLayerFilter();
    this.anyShape = new jolt.ShapeFilter();
  }

  castRay(origin: Vector3, direction: Vector3, range: number, filter: QueryFilter): Hit | undefined {
    return this.filtered(origin, range, filter, (filters, accepts) => {
      const hit = this.firstHit(origin, reach(direction, range), filters, accepts);
      if (!hit) return undefined;
      const body = this.bodyOf(hit.mBodyID);
      const distance = hit.mFraction * range;
      const point = vec.add(origin, reach(direction, distance));
      const outward = fromVector(
        body.raw!.GetWorldSpaceSurfaceNormal(hit.mSubShapeID2, this.space.scratch.point(point)),
      );
      const normal = vec.dot(outward, direction) > 0 ? vec.scale(outward, -1) : outward;
      return { shape: body.shapeAt(hit.mSubShapeID2), body, distance, point, normal };
    });
  }

  castRays(origin: Vector3, directions: readonly Vector3[], range: number, filter: QueryFilter): number[] {
    return this.filtered(origin, range, filter, (filters, accepts) =>
      directions.map(
        (each) => (this.firstHit(origin, reach(each, range), filters, accepts)?.mFraction ?? Infinity) * range,
      ),
    );
  }

  castShape(shape: Shape, from: Pose, direction: Vector3, range: number, filter: QueryFilter): Hit | undefined {
    const { jolt, scratch } = this.space;
    const travel = reach(direction, range);
    return this.withShape(shape, from, range, filter, (leaf, start, filters) =>
      scratch.scope((temporary) => {
        const cast = temporary(new jolt.RShapeCast(leaf, scratch.vector(UNSCALED), start, scratch.vector(travel, 1)));
        const found = temporary(new jolt.CastShapeAllHitCollisionCollector());
        this.query.CastShape(cast, temporary(new jolt.ShapeCastSettings()), scratch.point(ZERO), found, ...filters);
        return itemsOf(found.mHits).map((hit) => this.hitOf(hit, hit.mFraction * range));
      }),
    ).sort((a, b) => a.distance - b.distance)[0];
  }

  /** One hit for each shape that it overlaps, the deepest first. */
  overlap(shape: Shape, at: Pose, filter: QueryFilter): Hit[] {
    const { jolt, scratch } = this.space;
    const seen = new Set<Shape>();
    return this.withShape(shape, at, 1, filter, (leaf, place, filters) =>
      scratch.scope((temporary) => {
        const found = temporary(new jolt.CollideShapeAllHitCollisionCollector());
        const settings = temporary(new jolt.CollideShapeSettings());
        this.query.CollideShape(
          leaf,
          scratch.vector(UNSCALED),
          place,
          settings,
          scratch.point(ZERO),
          found,
          ...filters,
        );
        return itemsOf(found.mHits).map((hit) => this.hitOf(hit, hit.mPenetrationDepth));
      }),
    )
      .sort((a, b) => b.distance - a.distance)
      .filter((hit) => !seen.has(hit.shape) && seen.add(hit.shape));
  }

  private withShape(
    shape: Shape,
    at: Pose,
    range: number,
    filter: QueryFilter,
    find: (leaf: Jolt.Shape, centre: Jolt.RMat44, filters: Filters) => Hit[],
  ): Hit[] {
    checkFinite("Pose", at);
    return this.filtered(at.Position, range, filter, (filters, accepts) => {
      const leaf = createLeaf(this.space, shape, true);
      try {
        const place = pose.compose(at, shape.pose);
        const centre = { ...place, Position: pose.apply(place, fromVector(leaf.GetCenterOfMass())) };
        return find(leaf, this.space.scratch.matrix(centre), filters).filter((hit) => accepts(hit.shape));
      } finally {
        leaf.Release();
      }
    });
  }

  private filtered<T>(
    origin: Vector3,
    range: number,
    filter: QueryFilter,
    run: (filters: Filters, accepts: HitFilter) => T,
  ): T {
    this.space.checkOpen();
    checkFinite("Origin", origin);
    checkRange("Range", range, 0.0001, 1e6);
    const { space, ignored } = this;
    const { ignore, groups } = filter;
    const family = new Set(ignore?.family());
    ignored.Clear();
    for (const { bodies } of family) for (const { raw } of bodies) if (raw) ignored.IgnoreBody(raw.GetID());
    return space.scratch.scope((temporary) => {
      const layers =
        groups === undefined || groups === ALL_GROUPS
          ? this.anyLayer
          : temporary(new space.jolt.DefaultObjectLayerFilter(this.pairs, space.layer(ALL_GROUPS, groups, false)));
      return run(
        [this.anyTree, layers, ignored, this.anyShape],
        (shape) => !shape.isSensor && !family.has(shape.entity),
      );
    });
  }

  /** The result is valid only until the next ray is cast. */
  private firstHit(
    origin: Vector3,
    travel: Vector3,
    filters: Filters,
    accepts: HitFilter,
  ): Jolt.RayCastResult | undefined {
    const { ray, nearest, all, query, raySettings } = this;
    const visible = (hit: Jolt.RayCastResult) => accepts(this.bodyOf(hit.mBodyID).shapeAt(hit.mSubShapeID2));
    ray.mOrigin = this.space.scratch.point(origin);
    ray.mDirection = this.space.scratch.vector(travel);
    nearest.Reset();
    query.CastRay(ray, raySettings, nearest, ...filters);
    if (!nearest.HadHit()) return undefined;
    if (visible(nearest.mHit)) return nearest.mHit;
    all.Reset();
    query.CastRay(ray, raySettings, all, ...filters);
    all.Sort();
    return itemsOf(all.mHits).find(visible);
  }

  private bodyOf(id: Jolt.BodyID): Body {
    return this.space.bodies.get(id.GetIndex())!;
  }

  private hitOf(result: Jolt.CollideShapeResult, distance: number): Hit {
    const body = this.bodyOf(result.mBodyID2);
    const normal = vec.scale(vec.unit(fromVector(result.mPenetrationAxis)), -1);
    return {
      shape: body.shapeAt(result.mSubShapeID2),
      body,
      distance,
      point: fromVector(result.mContactPointOn2),
      normal,
    };
  }
}

function itemsOf<T>(array: { size(): number; at(index: number): T }): T[] {
  return Array.from({ length: array.size() }, (_, index) => array.at(index));
}
