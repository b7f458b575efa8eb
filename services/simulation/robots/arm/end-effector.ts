/** Chooses the entity that an arm moves to a pose. */
import { t, xml } from "dsshost";
import { parseFields } from "../../scene/fields.js";
import type { Entity } from "../../world/entity.js";

export const ArmFields = t.struct("Arm", {
  EndEffector: t.optional(t.string(), { description: "The descendant that the arm service moves to a pose" }),
});

/** The usual names of an end effector, from the most telling to the least. */
const TOOL_NAMES = [
  /(tool|end ?effector)$/i,
  /[/_](tcp|end_effector)(_link|_frame)?$/i,
  /[/_]tool_?(0|frame|link)$/i,
  /[/_](eef?|flange)(_link)?$/i,
];

const lineage = (entity: Entity | undefined): Entity[] => (entity ? [...lineage(entity.parent), entity] : []);

const moves = ({ links }: Entity): boolean => links.some(({ spec }) => !spec?.IsPassive);

/** The entity that carries `last` and at least one other moving part side by side, as a hand carries fingers. */
function handOf(base: Entity, last: Entity): Entity | undefined {
  const way = lineage(last).slice(lineage(base).length - 1);
  const firstJoint = way.findIndex((entity) => entity !== base && moves(entity));
  const forks = ({ children }: Entity): boolean => children.filter((child) => child.family().some(moves)).length > 1;
  return firstJoint < 0 ? undefined : way.slice(firstJoint).findLast(forks);
}

const FINGER_NAME = /finger|knuckle|jaw|thumb|gripper/i;

/** The palm of a gripper that has no arm. Only names can tell its fingers from a robot's arms or legs. */
function palmOf(base: Entity, jointed: readonly Entity[]): Entity | undefined {
  const isFinger = ({ name, joints }: Entity): boolean =>
    FINGER_NAME.test(name.slice(name.startsWith(base.name) ? base.name.length : 0)) ||
    joints.some((joint) => FINGER_NAME.test(joint.name));
  if (!jointed.every(isFinger)) return undefined;
  const way = lineage(jointed[0]?.parent).slice(lineage(base).length - 1);
  return way.findLast((entity) => jointed.every((finger) => entity.family().includes(finger)));
}

/** `jointed` lists the entities that have the arm's joints, depth first. */
export function findEndEffector(base: Entity, jointed: readonly Entity[]): Entity {
  const family = base.family();
  const wanted = xml.read(ArmFields, parseFields(base.spec)).EndEffector;
  const given = family.find(({ name }) => name === wanted);
  if (given) return given;
  if (wanted !== undefined) base.world.warn(base, `its EndEffector "${wanted}" is not among its descendants`);
  const palm = palmOf(base, jointed);
  if (palm) return palm;
  const last = jointed.at(-1) ?? base;
  const hand = handOf(base, last);
  // A tool may also sit beside a gripper's only jaw, so the search widens to the link before.
  for (const holder of [last, hand ?? jointed.at(-2)]) {
    const carrier = holder?.body?.entity;
    const near = (carrier && family.includes(carrier) ? carrier : holder)?.family() ?? [];
    const tool = TOOL_NAMES.flatMap((pattern) => near.filter(({ name }) => pattern.test(name)))[0];
    if (tool) return tool;
  }
  return hand ?? last;
}
