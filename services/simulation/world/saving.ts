/** Describes entities as they are now. What has not changed keeps the digits that it was given with. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, vec, type PoseInput, type VectorInput } from "../math.js";
import type { DriveTargets } from "../physics/joint.js";
import type { SixAxisSpec } from "../physics/six-axis.js";
import { writeFields } from "../scene/fields.js";
import type { EntitySpec, JointSpec } from "../scene/schema.js";
import { CustomJointField } from "./entity-layout.js";
import type { Entity } from "./entity.js";
import type { Link } from "./links.js";
import { isWeld, weldedPose } from "./placement.js";

/** Nine significant digits are enough for the solver's 32-bit floats. */
const short = (value: number): number => Number(value.toPrecision(9)) || 0;
const shortVector = ({ X, Y, Z }: Vector3): Vector3 => vec.of(short(X), short(Y), short(Z));

function keptPose(given: PoseInput = {}, now: Pose): PoseInput {
  if (pose.near(pose.from(given), now, 2e-7 * (1 + vec.length(now.Position)))) return given;
  const { Position, Orientation } = now;
  return { Position: shortVector(Position), Orientation: { ...shortVector(Orientation), W: short(Orientation.W) } };
}

const keptVector = (given: VectorInput = {}, now: Vector3): VectorInput =>
  vec.length(vec.sub(vec.from(given), now)) <= 2e-7 * vec.length(now) ? given : shortVector(now);

export function savedJoint({ spec, joint }: Link): JointSpec[] {
  return spec ? [{ ...spec, Motor: joint.motor, IsBroken: joint.isBroken }] : [];
}

function aimed(joint: SixAxisSpec, { Position, Velocity, Orientation, AngularVelocity }: DriveTargets): SixAxisSpec {
  const { Linear, Angular } = joint;
  return {
    ...joint,
    Linear: Linear && { ...Linear, DriveTargetPosition: Position, DriveTargetVelocity: Velocity },
    Angular: Angular && { ...Angular, DriveTargetOrientation: Orientation, DriveTargetVelocity: AngularVelocity },
  };
}

const FREE = {
  Linear: { XMotionMode: "Free", YMotionMode: "Free", ZMotionMode: "Free" },
  Angular: { TwistMode: "Free", Swing1Mode: "Free", Swing2Mode: "Free" },
  EnableCollisions: true,
} as const;

function savedParentJoint(entity: Entity, joint: SixAxisSpec): SixAxisSpec {
  if (isWeld(entity, joint)) {
    const welded = entity.parent && weldedPose(entity, joint);
    // Without connectors, a weld holds the entity where its pose says.
    return welded && !pose.near(welded, pose.relative(entity.parent.pose, entity.pose), 1e-4)
      ? { ...joint, Connectors: [] }
      : joint;
  }
  const link = entity.links.find(({ spec }) => spec === undefined);
  if (link && !link.joint.isBroken) return aimed(joint, link.joint.targets);
  // The original's format has no mark for a joint that broke or lost its other end.
  return entity.body?.entity === entity ? { Name: joint.Name, ...FREE } : joint;
}

/** Without its descendants. */
export function savedEntity(entity: Entity): EntitySpec {
  const { spec, parent, body, layout } = entity;
  const ChildCount = [...entity.own.children].filter(({ isTransient }) => !isTransient).length;
  if (!entity.isSimulated) return { ...spec, ChildCount };
  const now = parent && entity.isRelative ? pose.relative(parent.pose, entity.pose) : entity.pose;
  const motion = body?.entity === entity && {
    Velocity: keptVector(spec.State.Velocity, body.velocity),
    AngularVelocity: keptVector(spec.State.AngularVelocity, body.angularVelocity),
  };
  const State = { ...spec.State, Pose: keptPose(spec.State.Pose, now), ...motion };
  const joints = entity.links.flatMap(savedJoint);
  const Joints = joints.length > 0 ? joints : spec.Joints && [];
  const Fields = entity.savedFields?.() ?? spec.Fields;
  const saved = { ...spec, State, ChildCount, Joints, Fields };
  if (!layout!.parentJoint) return saved;
  const joint = { State: savedParentJoint(entity, layout!.parentJoint) };
  return layout!.fieldNames.has("CustomJoint")
    ? { ...saved, Fields: writeFields(CustomJointField, { CustomJoint: joint }, saved) }
    : { ...saved, ParentJoint: joint };
}

export const savedFamily = (entity: Entity): EntitySpec[] =>
  entity.family().flatMap((member) => (member.isTransient ? [] : savedEntity(member)));
