/** Puts entities into a world, and takes them out. */
import { Fault } from "dsshost";
import { withErrorContext, reasonOf, refusal } from "../checks.js";
import { pose } from "../math.js";
import type { Body } from "../physics/body.js";
import type { EntitySpec } from "../scene/schema.js";
import { expandUrdfEntities } from "../urdf/scene-entity.js";
import { layoutOf } from "./entity-layout.js";
import { Entity } from "./entity.js";
import { linkJoint, linkParent, unlink } from "./links.js";
import { place } from "./placement.js";
import { savedEntity } from "./saving.js";
import { Scope, tell } from "./scope.js";
import { addStandInFloor } from "./stand-in-floor.js";
import type { World } from "./world.js";

const MAX_ENTITIES = 20_000;
const MAX_ENTITY_DEPTH = 100;

export interface Batch {
  /** Depth first, as in a scene. */
  readonly specs: readonly EntitySpec[];
  readonly parent?: Entity;
  readonly transient?: boolean;
  /** Keeps an invalid entity with its error, instead of refusing the whole batch. */
  readonly lenient?: boolean;
  /** Entities that are about to go, and whose names are free. */
  readonly leaving?: ReadonlySet<Entity>;
  /** Whether the entities come from the scene file, which may name files anywhere. */
  readonly isTrusted?: boolean;
}

/** Entities that are checked as far as they can be without touching the world. */
export interface Draft {
  readonly entities: readonly Entity[];
  readonly lenient: boolean;
}

const depthOf = (entity: Entity | undefined): number => (entity ? 1 + depthOf(entity.parent) : 0);

function attempt(entity: Entity, lenient: boolean, work: () => void): void {
  if (entity.error !== undefined) return;
  if (!lenient) return withErrorContext(entity.title, work);
  try {
    work();
  } catch (error) {
    disable(entity, reasonOf(error));
  }
}

export function draft(world: World, batch: Batch): Draft {
  const { parent, transient = false, lenient = false, leaving, isTrusted = false } = batch;
  const { specs, failures } = expandUrdfEntities(batch.specs, world.meshes, isTrusted);
  if (world.index.all.size - (leaving?.size ?? 0) + specs.length > MAX_ENTITIES) {
    throw new Fault("InsufficientResources", `A world holds at most ${MAX_ENTITIES} entities`);
  }
  const open: { entity: Entity; left: number }[] = [];
  const names = new Set<string>();
  const deepest = MAX_ENTITY_DEPTH - depthOf(parent);
  const entities = specs.map((spec) => {
    while (open.at(-1)?.left === 0) open.pop();
    const above = open.at(-1);
    if (above) above.left--;
    const entity = new Entity(world, spec, above?.entity ?? parent);
    if (open.length >= deepest) throw refusal(`${entity.title}: entities nest at most ${MAX_ENTITY_DEPTH} deep`);
    entity.isTransient = transient || (entity.parent?.isTransient ?? false);
    open.push({ entity, left: spec.ChildCount ?? 0 });
    attempt(entity, lenient, () => {
      if (failures.has(spec)) throw failures.get(spec);
      entity.layout = layoutOf(entity, world.meshes);
      const holder = world.find(entity.name);
      if (names.has(entity.name) || (holder && !leaving?.has(holder))) {
        throw new Fault("DuplicateEntry", "Another entity has that name");
      }
    });
    names.add(entity.name);
    return entity;
  });
  const short = open.find(({ left }) => left > 0);
  const reason = `its ChildCount is ${short?.entity.spec.ChildCount}, but fewer children follow it`;
  if (short && !lenient) throw refusal(`${short.entity.title}: ${reason}`);
  if (short) short.entity.warning = reason;
  return { entities, lenient };
}

/** Builds the entities without notifying any listener. */
export function assemble(world: World, { entities, lenient }: Draft): void {
  const each = (work: (entity: Entity) => void): void => {
    for (const entity of entities) attempt(entity, lenient, () => work(entity));
  };
  for (const entity of entities) world.index.add(entity);
  try {
    each((entity) => {
      if (entity.parent && !entity.parent.isSimulated) throw refusal("Its parent is not being simulated");
      entity.scope = new Scope(world, (error) => world.fail(entity, error));
      place(entity);
    });
    each(({ body }) => body?.refresh());
    each((entity) => {
      linkParent(entity);
      for (const joint of entity.spec.Joints ?? []) linkJoint(entity, joint);
    });
    each((entity) => (entity.savedFields = entity.layout!.build?.(entity, entity.scope!)));
    addStandInFloor(world, entities);
  } catch (error) {
    takeOut(world, entities);
    throw error;
  }
}

export function announce(world: World, entities: readonly Entity[]): void {
  for (const entity of entities) {
    const warning = entity.warning ?? entity.layout?.warning;
    if (entity.error !== undefined) tell(world.hooks.problem, entity, entity.error, "error");
    else if (warning !== undefined) world.warn(entity, warning);
    if (world.index.all.has(entity)) tell(world.hooks.inserted, entity);
  }
}

/** `entities` holds whole families, parents first. */
function dismantle(entities: readonly Entity[]): void {
  const carriers = new Set<Body>();
  for (const entity of entities.toReversed()) {
    const { scope, body, parent, own } = entity;
    entity.scope = undefined;
    scope?.end();
    if (body?.entity === entity) entity.local = parent ? pose.relative(parent.pose, body.pose) : body.pose;
    else if (body) carriers.add(body);
    body?.carry(entity, undefined);
    unlink(entity, () => true);
    for (const joint of own.joints.splice(0)) joint.remove();
    for (const each of own.bodies.splice(0)) each.remove();
    own.parts.length = 0;
    entity.body = undefined;
  }
  for (const carrier of carriers) carrier.refresh();
}

export function takeOut(world: World, entities: readonly Entity[]): void {
  dismantle(entities);
  for (const entity of entities) {
    for (const dependant of entity.dependants) unlink(dependant, ({ other }) => other === entity);
    world.index.delete(entity);
  }
}

/** Stops simulating an entity and its descendants, and keeps them for the next save. */
export function disable(entity: Entity, reason: string, keepsState = false): void {
  const family = entity.family().filter(({ error }) => error === undefined);
  if (keepsState) for (const member of family) member.spec = savedEntity(member);
  dismantle(family);
  for (const member of family) {
    member.error = member === entity ? reason : "Its parent is not being simulated";
    entity.world.touch(member);
  }
}
