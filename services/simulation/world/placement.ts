/** Gives an entity its place: a body of its own, or a weld to its parent's. */
import type { Pose } from "dsshost/contracts";
import { checkFinite } from "../checks.js";
import { IDENTITY, pose, quat, vec } from "../math.js";
import { Body } from "../physics/body.js";
import { connectorFrame, type SixAxisSpec } from "../physics/six-axis.js";
import { ALL_GROUPS, type EntitySpec } from "../scene/schema.js";
import type { Shape } from "../scene/shapes.js";
import type { Entity } from "./entity.js";
import { resolveReferenceFrame } from "./reference-frame.js";

type State = EntitySpec["State"];

const setOf = ({ MassDensity }: State, shapes: readonly Shape[], offset: Pose) => ({
  shapes: shapes.filter(({ isSolid }) => isSolid),
  offset,
  mass: MassDensity?.Mass ?? 0,
  density: MassDensity?.Density ?? 0,
});

const assemblyOf = (entity: Entity | undefined): Entity | undefined =>
  entity?.spec.State.Flags?.includes("DisableSelfCollisions") ? entity : entity && assemblyOf(entity.parent);

export function createBody(entity: Entity, state: State, shapes: readonly Shape[], at: Pose, isHeld = false): Body {
  const { Flags: flags = [], MassDensity: mass = {} } = state;
  const set = setOf(state, shapes, IDENTITY);
  const hasMass = [set, ...set.shapes].some((each) => each.mass > 0 || each.density > 0);
  const [centre, inertia] = [vec.from(mass.CenterOfMass?.Position), vec.from(mass.InertiaTensor)];
  const body = new Body(entity.world.space, entity, {
    motion: flags.includes("Kinematic") ? "kinematic" : hasMass && !isHeld ? "dynamic" : "static",
    pose: at,
    set,
    flags,
    groups: state.CollisionGroups ?? 1,
    collidesWith: state.CollidesWith ?? ALL_GROUPS,
    linearDamping: mass.LinearDamping ?? 0,
    angularDamping: mass.AngularDamping ?? 0,
    centerOfMass: vec.length(centre) > 0 || flags.includes("LockCenterOfMass") ? centre : undefined,
    inertia: Math.min(inertia.X, inertia.Y, inertia.Z) > 0 ? inertia : undefined,
    principalAxes: quat.from(mass.CenterOfMass?.Orientation),
    assembly: assemblyOf(entity),
  });
  entity.own.bodies.push(body);
  return body;
}

/** Takes effect at the body's next `refresh`. */
export function weld(entity: Entity): void {
  const set = setOf(entity.spec.State, entity.layout?.shapes ?? [], entity.end.offset);
  if (set.shapes.length > 0) entity.body?.carry(entity, set);
}

/**
 * Returns the index of the entity's own connector, and the entity that the other one names (by default, the parent).
 */
export function sidesOf({ name, parent }: Entity, { Connectors = [] }: SixAxisSpec): { own: 0 | 1; other?: string } {
  const [first, second] = Connectors.map(({ EntityName }) => EntityName || undefined);
  const own = first === name || (first === undefined && second !== undefined && second !== name) ? 0 : 1;
  return { own, other: (own === 0 ? second : first) ?? parent?.name };
}

export const isWeld = (entity: Entity, joint: SixAxisSpec): boolean =>
  !(joint.Linear ?? joint.Angular ?? (joint.MaximumForce || joint.MaximumTorque)) &&
  sidesOf(entity, joint).other === entity.parent?.name;

/** Where a weld's connectors put the entity in its parent. */
export function weldedPose(entity: Entity, joint: SixAxisSpec): Pose | undefined {
  const { Connectors = [] } = joint;
  if (Connectors.length < 2) return undefined;
  checkFinite("Connectors", Connectors);
  const { own } = sidesOf(entity, joint);
  return pose.compose(connectorFrame(Connectors[1 - own]), pose.invert(connectorFrame(Connectors[own])));
}

export function place(entity: Entity): void {
  const { parent, spec } = entity;
  const { shapes, parentJoint } = entity.layout!;
  const { given, isRelative } = resolveReferenceFrame(entity);
  entity.isRelative = isRelative;
  const welded = parentJoint && isWeld(entity, parentJoint);
  entity.local =
    (parent && welded ? weldedPose(entity, parentJoint) : undefined) ??
    (parent && !entity.isRelative ? pose.relative(parent.pose, given) : given);
  const isJointed = (parentJoint !== undefined && !welded) || (spec.Joints?.length ?? 0) > 0;
  if (shapes.some(({ isSolid }) => isSolid) && (isJointed || !parent?.body)) {
    // A parent with no body stays where it is put, and so does what is welded to it.
    entity.body = createBody(entity, spec.State, shapes, entity.pose, parent !== undefined && !isJointed);
    entity.body.setVelocity(vec.from(spec.State.Velocity), vec.from(spec.State.AngularVelocity));
  } else {
    entity.body = parent?.body;
    weld(entity);
  }
  entity.show(shapes, () => entity.pose);
}
