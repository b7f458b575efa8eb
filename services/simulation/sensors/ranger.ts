/** Infrared and sonar: the distance to the nearest thing in a cone about the entity's -Z. */
import { t } from "dsshost";
import type { Vector3 } from "dsshost/contracts";
import { checkRange, refusal } from "../checks.js";
import { quat, vec } from "../math.js";
import { defineEntityType } from "../world/entity-type.js";
import type { Entity } from "../world/entity.js";
import { Noise, withDefaults } from "./readings.js";

/** In radians. Rays lie this close from side to side, and in at most five rows. */
const SPACING = (1.5 * Math.PI) / 180;
const MAX_ROWS_ASIDE = 2;

function raysIn(cone: number): Vector3[] {
  const half = cone / 2;
  const columns = Math.max(1, Math.ceil(half / SPACING - 1e-3));
  const rows = Math.min(columns, MAX_ROWS_ASIDE);
  const steps = (count: number): number[] => Array.from({ length: 2 * count + 1 }, (_, at) => at / count - 1);
  return steps(rows).flatMap((up) =>
    steps(columns)
      .filter((aside) => up * up + aside * aside <= 1)
      .map((aside) => vec.unit(vec.of(Math.tan(aside * half), Math.tan(up * half), -1))),
  );
}

interface Beam {
  readonly least: number;
  readonly most: number;
  /** Its full width, in radians. */
  readonly cone: number;
  /** In seconds. */
  readonly interval: number;
  readonly noise: number;
}

export interface Ranger extends Beam {
  /** A miss has an infinite distance and no point. */
  sense(): { readonly distance: number; readonly from: Vector3; readonly point?: Vector3 };
}

/** A surface is detected only if the cosine of the angle of incidence is above `facing`. */
function ranger(entity: Entity, beam: Beam, facing: number): Ranger {
  const rays = raysIn(beam.cone);
  return {
    ...beam,
    sense() {
      const { Position: from, Orientation } = entity.pose;
      let nearest: ReturnType<Ranger["sense"]> = { distance: Infinity, from };
      for (const ray of rays) {
        const direction = quat.rotate(Orientation, ray);
        const hit = entity.world.castRay(from, direction, beam.most, { ignore: entity.root });
        if (!hit || hit.distance >= nearest.distance) continue;
        if (hit.distance === 0 || -vec.dot(hit.normal, direction) >= facing) nearest = { ...nearest, ...hit };
      }
      return nearest;
    },
  };
}

function defineRanger(
  name: string,
  like: RegExp,
  { range, degrees, facing }: Record<"range" | "degrees" | "facing", number>,
) {
  const usual = { MinimumRange: 0.1, MaximumRange: range, ViewAngle: (degrees * Math.PI) / 180, UpdateInterval: 250 };
  return defineEntityType({
    name,
    fields: t.struct(name, {
      MinimumRange: t.double({ default: usual.MinimumRange, minimum: 0, maximum: 10_000, unit: "m" }),
      MaximumRange: t.double({ default: range, minimum: 0, maximum: 10_000, unit: "m" }),
      ViewAngle: t.double({ default: usual.ViewAngle, minimum: 0, maximum: 3, unit: "rad" }),
      UpdateInterval: t.int({ default: usual.UpdateInterval, minimum: 0, unit: "ms" }),
      Noise,
      Near: t.optional(t.double({ unit: "m" }), { description: "The least range, if both ranges are 0" }),
      Far: t.optional(t.double({ unit: "m" }), { description: "The greatest range, if MaximumRange is 0" }),
    }),
    matches: (fields, typeName) => fields.has("MaximumRange") && like.test(typeName),
    // Custom sensors carry a LaserBox, which only marks their position.
    shapes: (_, found) => found.map(({ shape }) => ({ ...shape, IsSolid: false })),
    build(entity, saved) {
      // The other fields can truly be 0, so their zeros mean "unset" only beside a MaximumRange of 0.
      const planes = { MinimumRange: saved.Near || usual.MinimumRange, MaximumRange: saved.Far || range };
      const fields = saved.MaximumRange === 0 ? withDefaults(saved, { ...usual, ...planes }) : saved;
      const { MinimumRange: least, MaximumRange: most, ViewAngle: cone, UpdateInterval, Noise: noise = 0 } = fields;
      checkRange("Its least range", least, 0, 10_000);
      checkRange("Its greatest range", most, 0.001, 10_000);
      if (least > most) throw refusal(`Its MinimumRange, ${least}, is above its MaximumRange, ${most}`);
      return ranger(entity, { least, most, cone, noise, interval: Math.max(UpdateInterval, 1) / 1000 }, facing);
    },
  });
}

export const InfraredSensor = defineRanger("IREntity", /IR(?![a-z])|[Ii]nfra[Rr]ed/, {
  range: 0.8,
  degrees: 2,
  facing: -1,
});

/** Sound glances off what it meets at more than 60 degrees, so a level sonar does not hear the floor. */
export const SonarSensor = defineRanger("SonarEntity", /sonar|ultrasonic/i, { range: 2, degrees: 45, facing: 0.5 });
