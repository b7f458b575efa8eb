/** Joints between entities. */
import { Fault } from "dsshost";
import { withErrorContext, refusal } from "../checks.js";
import { IDENTITY } from "../math.js";
import type { Body } from "../physics/body.js";
import { planJoint, resolveJointSpec } from "../physics/joint-spec.js";
import { Joint, type JointEnd, type JointPlan } from "../physics/joint.js";
import { planSixAxis } from "../physics/six-axis.js";
import type { JointSpec } from "../scene/schema.js";
import type { Entity } from "./entity.js";
import { checkMimic, followMimic } from "./mimic.js";
import { isWeld, sidesOf } from "./placement.js";
import { tell } from "./scope.js";

/** A joint that a scene saves. */
export interface Link {
  readonly joint: Joint;
  readonly other: Entity | undefined;
  /** Undefined for the ParentJoint. */
  readonly spec: JointSpec | undefined;
}

/** The joint end follows a welded entity that is moved on its body. */
const endOf = (entity: Entity | undefined): JointEnd => ({
  body: entity?.body,
  get offset() {
    return entity?.end.offset ?? IDENTITY;
  },
});

function otherEnd({ world }: Entity, name: string | undefined): Entity | undefined {
  if (name === undefined) return undefined;
  const other = world.find(name);
  if (!other) throw new Fault("UnknownEntry", `there is no entity "${name}" to join${world.index.hint(name)}`);
  if (!other.isSimulated) throw refusal(`"${name}" is not being simulated`);
  return other;
}

function make(entity: Entity, plan: JointPlan): Joint {
  const joint = new Joint(entity.world.space, plan);
  joint.onBreak = () => tell(entity.world.hooks.broken, entity, joint);
  return joint;
}

function keep(entity: Entity, link: Link): Joint {
  entity.links.push(link);
  link.other?.dependants.add(entity);
  return link.joint;
}

function nameFor(entity: Entity, { Name, Kind }: Pick<JointSpec, "Name" | "Kind">): string {
  const taken = new Set(entity.joints.map(({ name }) => name));
  if (Name && taken.has(Name)) throw new Fault("DuplicateEntry", `It has a joint "${Name}" already`);
  let name = Name || Kind;
  for (let count = 2; taken.has(name); count++) name = `${Kind} ${count}`;
  return name;
}

export function linkJoint(entity: Entity, given: JointSpec): Joint {
  const name = nameFor(entity, given);
  return withErrorContext(`joint "${name}"`, () => {
    if (!entity.body) throw refusal("its entity has no solid shape, and so no body");
    const other = otherEnd(entity, given.Other || undefined);
    const ends = [endOf(entity), endOf(other)] as const;
    const spec = resolveJointSpec(given, ...ends);
    checkMimic(entity, spec);
    const joint = make(entity, planJoint(entity.world.space, spec, name, ...ends));
    followMimic(entity, joint, spec);
    return keep(entity, {
      joint,
      other,
      get spec() {
        return joint.spec;
      },
    });
  });
}

export function linkParent(entity: Entity): void {
  const spec = entity.layout!.parentJoint;
  if (!spec || isWeld(entity, spec)) return;
  withErrorContext("ParentJoint", () => {
    const sides = sidesOf(entity, spec);
    const other = otherEnd(entity, sides.other);
    // An entity whose mesh was left out has no body to join, and moves with its parent.
    if (entity.body?.entity !== entity) return;
    const ends = sides.own === 0 ? ([endOf(entity), endOf(other)] as const) : ([endOf(other), endOf(entity)] as const);
    const plan = planSixAxis(entity.world.space, spec, spec.Name || "ParentJoint", ends);
    keep(entity, { joint: make(entity, plan), other, spec: undefined });
  });
}

export function joinBodies(entity: Entity, given: JointSpec, body: Body, other: Body | undefined): Joint {
  const name = nameFor(entity, given);
  return withErrorContext(`joint "${name}"`, () => {
    if (!body.raw || (other && !other.raw)) throw new Fault("UnknownEntry", "one of its bodies has been deleted");
    const ends = [
      { body, offset: IDENTITY },
      { body: other, offset: IDENTITY },
    ] as const;
    return make(entity, planJoint(entity.world.space, resolveJointSpec(given, ...ends), name, ...ends));
  });
}

/** Permanently removes the entity's links that match the predicate, so a save no longer has them. */
export function unlink(entity: Entity, shouldRemove: (link: Link) => boolean): void {
  const gone = entity.links.filter(shouldRemove);
  entity.links = entity.links.filter((link) => !gone.includes(link));
  for (const { joint, other } of gone) {
    joint.remove();
    if (!entity.links.some((link) => link.other === other)) other?.dependants.delete(entity);
  }
}
