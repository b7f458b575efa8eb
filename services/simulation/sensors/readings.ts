/** What all sensors have in common. */
import { Fault, t } from "dsshost";
import type { Pose } from "dsshost/contracts";
import { IDENTITY, pose } from "../math.js";
import type { Entity } from "../world/entity.js";
import { gaussian } from "./gaussian.js";

export const Noise = t.optional(t.double({ minimum: 0, maximum: 1000, unit: "m" }), {
  description: "The standard deviation of each reading. It follows from the node's seed",
});

/** Replaces each field that is 0 by its default, since that is what MRDS meant by it. */
export function withDefaults<Fields extends Record<Name, number>, Name extends string>(
  fields: Fields,
  defaults: Readonly<Record<Name, number>>,
): Fields {
  const unset = (Object.keys(defaults) as Name[]).filter((name) => fields[name] === 0);
  return { ...fields, ...Object.fromEntries(unset.map((name) => [name, defaults[name]])) };
}

/** A hit as the sensor reports it. A miss reads as exactly the longest range. */
export function measured(
  distance: number,
  { least, most, noise }: { readonly least: number; readonly most: number; readonly noise: number },
  random: () => number,
): number {
  if (distance >= most) return most;
  return Math.min(most, Math.max(least, noise > 0 ? distance + noise * gaussian(random) : distance));
}

/** Where a sensor sits on its robot. Rounded, so that a centred one is neither to the left nor to the right. */
export function mounting(entity: Entity, local: Pose = IDENTITY): Pose {
  const onRobot = entity.parent ? pose.relative(entity.root.pose, entity.pose) : IDENTITY;
  const { Position, Orientation } = pose.compose(onRobot, local);
  const rounded = <T extends object>(parts: T): T =>
    Object.fromEntries(Object.entries(parts).map(([key, value]) => [key, Math.round(value * 1e6) / 1e6 + 0])) as T;
  return { Position: rounded(Position), Orientation: rounded(Orientation) };
}

export function refuseChange(): never {
  throw new Fault("ActionNotSupported", "This state follows a simulated entity. Change that in the engine.");
}
