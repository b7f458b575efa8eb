import { t } from "dsshost";
import type { Pose, Quaternion, Vector3 } from "dsshost/contracts";
import { checkRange, refusal } from "../checks.js";
import { IDENTITY, pose, quat, vec } from "../math.js";
import { PAINT, painted, trim } from "../scene/paint.js";
import { shape } from "../scene/build.js";
import { findShapes, parseFields } from "../scene/fields.js";
import type { ShapeSpec } from "../scene/schema.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";
import { Noise, withDefaults } from "./readings.js";

const MAX_RAYS = 10_000;
const Angle = t.double({ minimum: -180, maximum: 180, unit: "deg", description: "Positive is to the left" });

const Sweep = t.struct("RaycastProperties", {
  StartAngle: t.field(Angle, { default: -90 }),
  EndAngle: t.field(Angle, { default: 90 }),
  AngleIncrement: t.double({ default: 0.5, minimum: 0, maximum: 360, unit: "deg" }),
  Range: t.double({ default: 8, minimum: 0, maximum: 10_000, unit: "m" }),
  ScanInterval: t.double({ default: 0.25, minimum: 0, maximum: 3600, unit: "s" }),
});

const DEFAULTS = { StartAngle: -90, EndAngle: 90, AngleIncrement: 0.5, Range: 8, ScanInterval: 0.25 };

/** An angle of 0 is a real one, unless the whole sweep was left unset. */
function sweepOf(saved = DEFAULTS): typeof DEFAULTS {
  const { StartAngle, EndAngle, ...others } = DEFAULTS;
  const isUnset = saved.StartAngle === 0 && saved.EndAngle === 0 && saved.AngleIncrement === 0;
  const sweep = { ...withDefaults(saved, others), ...(isUnset && { StartAngle, EndAngle }) };
  checkRange("ScanInterval", sweep.ScanInterval, 0.001);
  return sweep;
}

export interface Scan {
  /** In the world, as they were at the time. */
  readonly origin: Vector3;
  readonly orientation: Quaternion;
  readonly directions: readonly Vector3[];
  /** Infinity is a miss. */
  readonly distances: readonly number[];
}

export class Scanner {
  readonly least = 0.001;
  readonly most: number;
  private readonly rays: readonly Vector3[];

  constructor(
    private readonly entity: Entity,
    private readonly eye: Pose,
    readonly sweep: typeof DEFAULTS,
    readonly noise: number,
  ) {
    const { StartAngle, EndAngle, AngleIncrement } = sweep;
    const length = Math.floor((EndAngle - StartAngle) / AngleIncrement + 1e-3) + 1;
    if (length < 1 || length > MAX_RAYS) {
      throw refusal(
        `From its StartAngle up to its EndAngle there must be 1 to ${MAX_RAYS} rays, but there are ${length}`,
      );
    }
    this.most = sweep.Range;
    this.rays = Array.from({ length }, (_, index) => {
      const toLeft = ((StartAngle + index * AngleIncrement) * Math.PI) / 180;
      return vec.of(-Math.sin(toLeft), 0, -Math.cos(toLeft));
    });
  }

  scan(): Scan {
    const { entity } = this;
    const { Position: origin, Orientation } = pose.compose(entity.pose, this.eye);
    const directions = this.rays.map((ray) => quat.rotate(Orientation, ray));
    return {
      origin,
      orientation: Orientation,
      directions,
      distances: entity.world.castRays(origin, directions, this.most, { ignore: entity.root }),
    };
  }
}

/** A blue housing with a dark window where the rays leave. */
function housing(box: ShapeSpec): ShapeSpec[] {
  const { X, Y, Z } = vec.from(box.Dimensions);
  const radius = Math.min(X, Z) / 2;
  const up = (height: number): Pose => pose.compose(pose.from(box.LocalPose), pose.from({ Position: { Y: height } }));
  const solid = painted(box, PAINT.blue);
  if (box.ShapeId !== "Box" || solid === box) return [box];
  return [
    { ...solid, IsVisible: false },
    shape.box(X, Y * 0.36, Z, trim(PAINT.blue, up(-Y * 0.32))),
    shape.cylinder(radius * 0.82, Y * 0.4, trim(PAINT.black, up(Y * 0.06))),
    shape.cylinder(radius, Y * 0.24, trim(PAINT.blue, up(Y * 0.38))),
  ];
}

export const Laser = defineEntityType({
  name: "LaserRangeFinderEntity",
  fields: t.struct("LaserRangeFinderEntity", {
    RaycastProperties: t.optional(Sweep),
    RaycastProperties_FORDB: t.optional(Sweep),
    Noise,
  }),
  matches: (fields) => fields.has("LaserBox") && !fields.has("MaximumRange"),
  shapes: (_, found) => found.flatMap((each) => housing(each.shape)),
  build(entity, fields) {
    const box = findShapes(parseFields(entity.spec)).find(({ field }) => field === "LaserBox")?.shape;
    if (!box && !entity.spec.Geometry) entity.addDecoration(housing(shape.box(0.08, 0.1, 0.08)).slice(1));
    const eye = box ? pose.from(box.LocalPose) : IDENTITY;
    return new Scanner(
      entity,
      eye,
      sweepOf(fields.RaycastProperties ?? fields.RaycastProperties_FORDB),
      fields.Noise ?? 0,
    );
  },
});
