import type { Pose, Vector3 } from "dsshost/contracts";
import { checkFinite, withErrorContext, reasonOf, refusal } from "../checks.js";
import { pose, vec, type PoseInput, type VectorInput } from "../math.js";
import { MAX_CONTACTS } from "../physics/contacts.js";
import type { Joint } from "../physics/joint.js";
import type { JoltModule } from "../physics/jolt.js";
import { Queries, type Hit, type QueryFilter } from "../physics/queries.js";
import { Space } from "../physics/space.js";
import type { MeshLibrary } from "../scene/meshes.js";
import type { EntitySpec, JointSpec, ShapeSpec } from "../scene/schema.js";
import type { Shape } from "../scene/shapes.js";
import { resolveShapes } from "./entity-layout.js";
import { announce, assemble, disable, draft, takeOut, type Batch } from "./assembly.js";
import { BoundsCheck } from "./bounds-check.js";
import { EntityIndex } from "./entity-index.js";
import { entityTypes } from "./entity-type.js";
import { Entity } from "./entity.js";
import { linkJoint } from "./links.js";
import { replaceEntity } from "./replacement.js";
import { savedEntity, savedFamily } from "./saving.js";
import { Hooks, tell } from "./scope.js";

const CONTACT_LIMIT_WARNING = `the world has reached its limit of ${MAX_CONTACTS} contacts in a step, so this and other bodies may sink into what they touch`;

export interface InsertOptions {
  readonly parent?: Entity;
  /** Keeps them out of saved scenes: for what a service makes anew each time, such as a projectile. */
  readonly transient?: boolean;
}

/** One engine's entities and their physics. Every member may be used at any time. Bad input throws a `Fault`. */
export class World {
  /** @internal */
  readonly space: Space;
  /** @internal */
  readonly hooks = new Hooks();
  /** @internal */
  readonly index = new EntityIndex();
  /** @internal */
  readonly boundsCheck = new BoundsCheck(this);
  /** @internal */
  readonly clock = { steps: 0, time: 0, timeStep: 0.01 };
  /** @internal The entities that may have been floors, had their shapes been read. */
  readonly lostScenery = new Set<Entity>();
  private readonly queries: Queries;
  private acceleration = vec.of(0, -9.81, 0);
  private typesSeen = entityTypes.version;
  private lastId = 0;

  /** @internal */
  constructor(
    jolt: JoltModule,
    /** @internal */
    readonly meshes: MeshLibrary,
  ) {
    this.space = new Space(jolt);
    this.queries = new Queries(this.space);
  }

  /** Simulated seconds since the engine started. */
  get time(): number {
    return this.clock.time;
  }

  /** In seconds. */
  get timeStep(): number {
    return this.clock.timeStep;
  }

  /** A copy of the acceleration of gravity, in m/s². */
  get gravity(): Vector3 {
    return { ...this.acceleration };
  }

  /** Every entity of the world, children included. */
  get entities(): Iterable<Entity> {
    return this.index.all;
  }

  /** The entity of that name, or `undefined` if there is none. */
  find(name: string): Entity | undefined {
    return this.index.find(name);
  }

  /** All or none. `specs` lists each entity before its descendants. Gives the first. */
  insert(specs: readonly EntitySpec[], { parent, transient }: InsertOptions = {}): Entity {
    if (specs.length === 0) throw refusal("There is no entity to insert");
    return this.add({ specs: structuredClone(specs), parent, transient })[0]!;
  }

  /** Its descendants go too, and so do the joints that others have to them. */
  delete(entity: Entity): void {
    if (!this.index.all.has(entity)) return;
    this.space.checkIdle();
    const family = entity.family();
    takeOut(this, family);
    for (const member of family) tell(this.hooks.deleted, member);
  }

  /** Adds to the entity's Joints, so it is saved. */
  join(entity: Entity, joint: JointSpec): Joint {
    return withErrorContext(entity.title, () => linkJoint(entity, structuredClone(joint)));
  }

  /** What a ray meets first within `range` metres, or `undefined` for a miss. It passes through sensors. */
  castRay(origin: VectorInput, direction: VectorInput, range: number, filter: QueryFilter = {}): Hit | undefined {
    return this.queries.castRay(vec.from(origin), vec.from(direction), range, filter);
  }

  /** Only the distances, which is several times faster. Infinity is a miss. */
  castRays(origin: VectorInput, directions: readonly Vector3[], range: number, filter: QueryFilter = {}): number[] {
    return this.queries.castRays(vec.from(origin), directions, range, filter);
  }

  /** What a shape meets first as it moves along `direction`, or `undefined` for a miss. */
  castShape(
    shape: ShapeSpec,
    from: PoseInput,
    direction: VectorInput,
    range: number,
    filter: QueryFilter = {},
  ): Hit | undefined {
    return this.queries.castShape(...this.probe(shape, from), vec.from(direction), range, filter);
  }

  /** One hit for each shape that it overlaps, the deepest first. */
  overlap(shape: ShapeSpec, at: PoseInput, filter: QueryFilter = {}): Hit[] {
    return this.queries.overlap(...this.probe(shape, at), filter);
  }

  /** @internal */
  add(batch: Batch): readonly Entity[] {
    this.space.checkOpen();
    const drafted = draft(this, batch);
    assemble(this, drafted);
    announce(this, drafted.entities);
    return drafted.entities;
  }

  /** @internal */
  save(): EntitySpec[] {
    return this.index.roots.flatMap(savedFamily);
  }

  /** @internal */
  setGravity(gravity: Vector3): void {
    if (vec.length(vec.sub(gravity, this.acceleration)) === 0) return;
    this.acceleration = { ...gravity };
    this.space.setGravity(gravity);
  }

  /** @internal */
  step(): void {
    const { hooks, clock, space } = this;
    const seconds = clock.timeStep;
    this.adoptNewTypes();
    tell(hooks.beforeStep, seconds);
    space.step(seconds);
    clock.steps++;
    // In whole nanoseconds, so that a hundred steps of 0.01 make 1.
    clock.time = Math.round((clock.time + seconds) * 1e9) / 1e9;
    const { overflowBody } = space.contacts;
    if (overflowBody) this.warn(overflowBody.entity, CONTACT_LIMIT_WARNING);
    this.boundsCheck.afterStep();
    space.contacts.report((contact, began) => tell(hooks.contact, contact, began));
    tell(hooks.afterStep, seconds);
  }

  /** @internal Builds again the entities of types that were defined after they came. */
  adoptNewTypes(): void {
    if (this.typesSeen === entityTypes.version) return;
    this.typesSeen = entityTypes.version;
    for (const entity of [...this.index.all]) {
      const { layout, type } = entity;
      const isOutdated = layout && entityTypes.find(type, layout.fieldNames) !== layout.definition;
      if (isOutdated && this.index.all.has(entity)) replaceEntity(entity, savedEntity(entity), true);
    }
  }

  /** @internal */
  nextId(): number {
    return ++this.lastId;
  }

  /** @internal What a view shows of it has changed. */
  touch(entity: Entity): void {
    entity.version = ++this.index.version;
  }

  /** @internal */
  warn(entity: Entity, reason: string): void {
    entity.warning = reason;
    this.touch(entity);
    tell(this.hooks.problem, entity, reason, "warning");
  }

  /** @internal */
  fail(entity: Entity, error: unknown, keepsState = true): void {
    if (entity.isSimulated) disable(entity, reasonOf(error), keepsState);
    tell(this.hooks.problem, entity, reasonOf(error), "error");
  }

  /** @internal */
  close(): void {
    tell(this.hooks.closed);
    const entities = this.index.roots.flatMap((root) => root.family());
    takeOut(this, entities);
    this.space.close();
  }

  private probe(spec: ShapeSpec, at: PoseInput): [Shape, Pose] {
    checkFinite("Pose", at);
    const owner = new Entity(this, { State: { Name: "" } }, undefined);
    const [shape] = resolveShapes([spec], owner, this.meshes, (reason) => {
      throw refusal(`Shape: ${reason}`);
    });
    return [shape!, pose.from(at)];
  }
}
