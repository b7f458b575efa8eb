import type { Pose, Vector3 } from "dsshost/contracts";
import { checkFinite, withErrorContext, refusal } from "../checks.js";
import { IDENTITY, pose, vec, type PoseInput, type VectorInput } from "../math.js";
import type { Body } from "../physics/body.js";
import type { Contact } from "../physics/contacts.js";
import type { Joint, JointEnd } from "../physics/joint.js";
import type { EntityOptions } from "../scene/build.js";
import { entity as describe } from "../scene/build.js";
import { DEFAULT_TYPE, type EntitySpec, type JointSpec, type ShapeSpec } from "../scene/schema.js";
import type { Shape } from "../scene/shapes.js";
import { resolveShapes, type EntityLayout } from "./entity-layout.js";
import { joinBodies, type Link } from "./links.js";
import { createBody, weld } from "./placement.js";
import type { Scope } from "./scope.js";
import type { World } from "./world.js";

/** Shapes that move as one. */
export interface Part {
  /** Identifies the part in the frames that a view reads. */
  readonly id: number;
  /** Each has its pose relative to the part. */
  readonly shapes: readonly Shape[];
  /** In the world. */
  readonly pose: Pose;
}

/** Its pose is in the frame of the entity. */
export type BodyOptions = Omit<EntityOptions, "name" | "joints" | "children" | "velocity" | "angularVelocity">;

/** A named thing in a world. Updating it makes a new one. Once it is gone, it keeps its last pose and does nothing. */
export class Entity {
  /** Unique in the world. Requests and manifests know the entity by it. */
  readonly name: string;
  /** The name of its element in a scene. */
  readonly type: string;
  /** Why it is not simulated. It is still saved. */
  error: string | undefined = undefined;
  /** What is amiss with an entity that is simulated all the same, such as a missing mesh. */
  warning: string | undefined = undefined;
  /** Its own, or the one that it is welded to. An entity with no solid shape has none of its own. */
  body: Body | undefined = undefined;
  /** @internal */
  readonly id: number;
  /** @internal Its place in a saved scene. */
  rank: number;
  /** @internal The world's version when what a view shows of it last changed. */
  version = 0;
  /** @internal The paths of the services that are bound to it. */
  services: Set<string> | undefined = undefined;
  /** @internal */
  isTransient = false;
  /** @internal Whether its spec gives its pose relative to its parent. */
  isRelative = false;
  /** @internal Without a body of its own, its pose in its parent or in the world. */
  local: Pose = IDENTITY;
  /** @internal */
  layout: EntityLayout | undefined = undefined;
  /** @internal Undefined while it is not simulated. */
  scope: Scope | undefined = undefined;
  /** @internal */
  savedFields: (() => string | undefined) | undefined = undefined;
  /** @internal The joints that its spec declares, and the entities that declare one to it. */
  links: Link[] = [];
  /** @internal */
  readonly dependants = new Set<Entity>();
  /** @internal */
  readonly own = { children: new Set<Entity>(), parts: [] as Part[], bodies: [] as Body[], joints: [] as Joint[] };

  /** @internal */
  constructor(
    /** The world that the entity was inserted into. */
    readonly world: World,
    /** As it was inserted. */
    public spec: EntitySpec,
    /** The entity that this one is a child of, if any. */
    readonly parent: Entity | undefined,
  ) {
    this.name = spec.State.Name;
    this.type = spec.Type ?? DEFAULT_TYPE;
    this.rank = this.id = world.nextId();
  }

  /** How messages name it. */
  get title(): string {
    return `Entity "${this.name}"`;
  }

  /** False once it is deleted or has failed. */
  get isSimulated(): boolean {
    return this.scope !== undefined;
  }

  /** Its topmost ancestor, or itself if it has no parent. For a sensor, that is the robot. */
  get root(): Entity {
    return this.parent?.root ?? this;
  }

  /** Its direct children, in the order of the scene. */
  get children(): Entity[] {
    return [...this.own.children].sort((a, b) => a.rank - b.rank);
  }

  /** The first is in its own frame. */
  get parts(): readonly Part[] {
    return this.own.parts;
  }

  /** Its own body, then those that `addBody` made. */
  get bodies(): readonly Body[] {
    return this.own.bodies;
  }

  /** Its ParentJoint unless that is a weld, its Joints, then those that `addJoint` made. */
  get joints(): Joint[] {
    return [...this.links.map(({ joint }) => joint), ...this.own.joints];
  }

  /** In the world. */
  get pose(): Pose {
    if (this.body?.entity === this) return this.body.pose;
    return this.parent ? pose.compose(this.parent.pose, this.local) : this.local;
  }

  /** What its notifying shapes and its sensors touch now. */
  get contacts(): Contact[] {
    return this.own.parts.flatMap(({ shapes }) => shapes.flatMap((shape) => this.world.space.contacts.of(shape)));
  }

  /** @internal Its frame in its body, or in the world if it has none. */
  get end(): JointEnd {
    const { body, parent } = this;
    if (body?.entity === this) return { body, offset: IDENTITY };
    return { body, offset: parent ? pose.compose(parent.end.offset, this.local) : this.local };
  }

  /** Itself and its descendants, depth first. */
  family(): Entity[] {
    return this.own.children.size === 0 ? [this] : [this, ...this.children.flatMap((child) => child.family())];
  }

  /** In the world. Its descendants go along, and velocities stay. */
  setPose(wanted: PoseInput): void {
    withErrorContext(this.title, () => checkFinite("Pose", wanted));
    if (!this.isSimulated) return;
    this.world.space.checkIdle();
    const [from, to] = [this.pose, pose.from(wanted)];
    const family = this.family();
    for (const body of family.flatMap(({ bodies }) => bodies)) {
      body.setPose(body === this.body ? to : pose.compose(to, pose.relative(from, body.pose)));
    }
    if (this.body?.entity === this) return;
    this.local = this.parent ? pose.relative(this.parent.pose, to) : to;
    for (const member of family) if (member.body === this.body) weld(member);
    this.body?.refresh();
    for (const member of family) for (const each of [member, ...member.dependants]) each.rebuildJoints();
  }

  /** Sets it and its descendants moving as one. What is not given stays as it is. */
  setVelocity(linear?: VectorInput, angular?: VectorInput): void {
    const { body } = this;
    if (!body) return;
    body.setVelocity(linear, angular);
    for (const other of body.entity.family().flatMap(({ bodies }) => bodies)) {
      if (other !== body) other.setVelocity(body.velocityAt(other.centerOfMass), body.angularVelocity);
    }
  }

  /** A further body, such as a wheel. It does not collide with the entity's others, and it is not saved. */
  addBody(options: BodyOptions): Body {
    const shapes = this.resolve(options.shapes ?? []);
    if (!shapes.some(({ isSolid }) => isSolid)) throw refusal("A body needs a solid shape");
    const [{ State }] = describe({ ...options, name: this.name });
    checkFinite("The body", State);
    const body = createBody(this, State, shapes, pose.compose(this.pose, pose.from(options.pose)));
    body.filterCollisions();
    const spin: Vector3 = this.body?.angularVelocity ?? vec.of();
    body.setVelocity(this.body?.velocityAt(body.centerOfMass) ?? vec.of(), spin);
    this.show(shapes, () => body.pose);
    return body;
  }

  /** A joint that is not saved. Its numbers are in the frame of `body`. Without `other` it holds on to the world. */
  addJoint(spec: Omit<JointSpec, "Other">, body: Body, other?: Body): Joint {
    const joint = joinBodies(this, spec, body, other);
    this.own.joints.push(joint);
    return joint;
  }

  /** Shapes that are only drawn, such as a wheel that a ray stands for. `place` gives their pose in the entity. */
  addDecoration(shapes: readonly ShapeSpec[], place: () => Pose = () => IDENTITY): void {
    const resolved = this.resolve(shapes.map((shape) => ({ ...shape, IsSolid: false })));
    this.show(resolved, () => pose.compose(this.pose, place()));
  }

  /** @internal */
  show(shapes: readonly Shape[], place: () => Pose): void {
    this.own.parts.push({
      id: this.world.nextId(),
      shapes,
      get pose() {
        return place();
      },
    });
    this.world.touch(this);
  }

  private rebuildJoints(): void {
    for (const { joint } of this.links) if (joint.isAttached) joint.rebuild();
  }

  private resolve(shapes: readonly ShapeSpec[]): Shape[] {
    if (!this.isSimulated) throw refusal(`${this.title} is not being simulated`);
    return resolveShapes(shapes, this, this.world.meshes, (reason) => this.world.warn(this, reason));
  }
}
