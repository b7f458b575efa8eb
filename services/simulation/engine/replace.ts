/** A Replace that changes only settings or poses must not rebuild the world under the services that are bound to it. */
import { isDeepStrictEqual } from "node:util";
import { xml } from "dsshost";
import { checkFinite, withErrorContext } from "../checks.js";
import { pose } from "../math.js";
import { EntitySpec } from "../scene/schema.js";
import { replaceScene } from "../world/replacement.js";
import { savedEntity } from "../world/saving.js";
import type { World } from "../world/world.js";

/** Like a deep comparison, but a field that is undefined equals one that is absent. */
function isAlike(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return Object.is(a, b);
  const [one, other] = [a, b] as [Record<string, unknown>, Record<string, unknown>];
  for (const key in one) if (!isAlike(one[key], other[key])) return false;
  for (const key in other) if (!(key in one) && other[key] !== undefined) return false;
  return true;
}

function isSameButForMotion(one: EntitySpec, other: EntitySpec): boolean {
  const [a, b] = [one, other].map((spec) => ({
    ...spec,
    State: { ...spec.State, Pose: {}, Velocity: {}, AngularVelocity: {} },
  }));
  // Serialising both is slow, but makes an omitted field equal its default.
  return isAlike(a, b) || xml.write(EntitySpec, a!) === xml.write(EntitySpec, b!);
}

export function replaceEntities(world: World, specs: readonly EntitySpec[]): void {
  const entities = world.index.roots.flatMap((root) => root.family()).filter(({ isTransient }) => !isTransient);
  const saved = entities.map(savedEntity);
  const staysWhole =
    specs.length === entities.length &&
    specs.every((spec, at) => isSameButForMotion(spec, saved[at]!)) &&
    entities.every(({ isSimulated, spec }, at) => isSimulated || isDeepStrictEqual(spec.State, specs[at]!.State));
  if (!staysWhole) return replaceScene(world, specs);

  const moves = entities.flatMap((entity, at) => (entity.isSimulated ? { entity, ...specs[at]!.State, at } : []));
  for (const { entity, Pose, Velocity, AngularVelocity } of moves) {
    withErrorContext(entity.title, () => checkFinite("State", { Pose, Velocity, AngularVelocity }));
  }
  for (const { entity, Pose, Velocity, AngularVelocity, at } of moves) {
    const [given, { parent }] = [pose.from(Pose), entity];
    // An entity whose pose is unchanged moves with its parent.
    if (!pose.near(given, pose.from(saved[at]!.State.Pose), 0)) {
      entity.setPose(parent && entity.isRelative ? pose.compose(parent.pose, given) : given);
    }
    if (entity.body?.entity === entity) entity.body.setVelocity(Velocity, AngularVelocity);
  }
}
