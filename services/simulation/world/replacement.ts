/** Swaps entities for new ones. If the new ones are refused, the old ones come back as they were saved. */
import { refusal } from "../checks.js";
import { pose } from "../math.js";
import type { EntitySpec } from "../scene/schema.js";
import { announce, assemble, draft, takeOut, type Draft } from "./assembly.js";
import type { Entity } from "./entity.js";
import { linkJoint, linkParent } from "./links.js";
import { savedEntity, savedFamily, savedJoint } from "./saving.js";
import { tell } from "./scope.js";
import type { World } from "./world.js";

/**
 * Returns a function that recreates the joints from outside the family, to whichever entities then have those names.
 */
function jointsInto(family: ReadonlySet<Entity>): () => void {
  const outsiders = new Set([...family].flatMap(({ dependants }) => [...dependants]).filter((one) => !family.has(one)));
  const joints = [...outsiders].flatMap((entity) =>
    entity.links.filter(({ other }) => other && family.has(other)).map((link) => ({ entity, saved: savedJoint(link) })),
  );
  return () => {
    for (const { entity, saved } of joints) {
      entity.scope?.guard(() => (saved[0] ? linkJoint(entity, saved[0]) : linkParent(entity)));
    }
  };
}

/** `restore` drafts the old entities. */
function swap(world: World, old: ReadonlySet<Entity>, next: Draft, restore: () => Draft, vet?: () => void): void {
  const rejoin = jointsInto(old);
  const [first] = old;
  const enter = (drafted: Draft): void => {
    if (first && drafted.entities[0]) drafted.entities[0].rank = first.rank;
    assemble(world, drafted);
  };
  takeOut(world, [...old]);
  let entered = next;
  try {
    enter(next);
    vet?.();
  } catch (error) {
    takeOut(world, next.entities);
    enter((entered = restore()));
    throw error;
  } finally {
    rejoin();
    for (const entity of old) tell(world.hooks.deleted, entity);
    announce(world, entered.entities);
  }
}

/** Replaces one entity. Its descendants are kept, and move with it. */
export function replaceEntity(entity: Entity, spec: EntitySpec, lenient = false): void {
  const { world, parent, isTransient: transient } = entity;
  const leaving = new Set(entity.family());
  const members = [...leaving].filter(({ isTransient }) => isTransient === transient);
  const before = members.map(savedEntity);
  const own = { ...spec, ChildCount: before[0]!.ChildCount };
  const given = pose.from(spec.State.Pose);
  const target = parent && entity.isRelative ? pose.compose(parent.pose, given) : given;
  const descendants = members.slice(1).map((member, at): EntitySpec => {
    const saved = before[at + 1]!;
    if (member.isRelative || !member.isSimulated) return saved;
    return { ...saved, State: { ...saved.State, Pose: pose.compose(target, pose.relative(entity.pose, member.pose)) } };
  });
  const batch = { parent, transient, leaving };
  const next = draft(world, { ...batch, specs: [own, ...descendants], lenient });
  swap(world, leaving, next, () => draft(world, { ...batch, specs: before, lenient: true }));
}

/** Entities that are already invalid are accepted again, or a scene with one could never be sent back. */
export function replaceScene(world: World, specs: readonly EntitySpec[]): void {
  const { roots } = world.index;
  const leaving = new Set(roots.flatMap((root) => root.family()));
  const known = new Set([...leaving].filter(({ error }) => error !== undefined).map(({ name }) => name));
  const before = roots.flatMap(savedFamily);
  const next = draft(world, { specs, leaving, lenient: true });
  const vet = (): void => {
    const bad = next.entities.find(({ error, name }) => error !== undefined && !known.has(name));
    if (bad) throw refusal(`${bad.title}: ${bad.error}`);
  };
  vet();
  swap(world, leaving, next, () => draft(world, { specs: before, lenient: true }), vet);
}
