/** Validates a joint's spec, and fills in omitted values from the bodies' current poses. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { checkFinite, checkRange, refusal } from "../checks.js";
import { frameOf, pose, quat, vec } from "../math.js";
import type { JointSpec } from "../scene/schema.js";
import { CONSTRAINT_BUILDERS, ropeLength } from "./joint-kinds.js";
import { checkMotor, frameOfEnd, type JointChanges, type JointEnd, type JointPlan } from "./joint.js";
import type { Space } from "./space.js";

const axisOf = ({ Axis = { Z: 1 } }: JointSpec) => vec.from(Axis);

function check(spec: JointSpec): void {
  const { Kind, Anchor, OtherAnchor, Axis, OtherAxis, Rest, Pivot, OtherPivot, Length, Spring, Ratio = 1 } = spec;
  const { Lower = -Infinity, Upper = Infinity, BreakForce = Infinity, BreakTorque = Infinity } = spec;
  const fields = { Anchor, OtherAnchor, Axis, OtherAxis, Rest, Pivot, OtherPivot, Ratio };
  const { MaximumForce = Infinity, ...spring } = Spring ?? {};
  for (const [name, value] of Object.entries({ ...fields, Spring: spring })) checkFinite(name, value);
  for (const [name, value] of Object.entries(spring)) checkRange(`Spring.${name}`, value, 0);
  checkRange("Spring.MaximumForce", MaximumForce, 0, Infinity);
  checkRange("MaximumTorque", spec.MaximumTorque ?? 0, 0, Infinity);
  if (spec.MaximumTorque !== undefined && Kind !== "AngleLock") throw refusal(`A ${Kind} joint has no MaximumTorque`);
  checkRange("Length", Length ?? 0, 0);
  checkRange("BreakForce", BreakForce, 0, Infinity);
  checkRange("BreakTorque", BreakTorque, 0, Infinity);
  checkMotor(spec.Motor);
  if (Lower !== -Infinity) checkFinite("Lower", Lower);
  if (Upper !== Infinity) checkRange("Upper", Upper, Kind === "Distance" || Kind === "Cone" ? 0 : -1e9);
  if (Lower > Upper) throw refusal(`Lower, ${Lower}, is above Upper, ${Upper}`);
  if (vec.length(axisOf(spec)) === 0 || (OtherAxis && vec.length(vec.from(OtherAxis)) === 0)) {
    throw refusal("An axis cannot be all zeros");
  }
  if (Spring && !Spring.Frequency && !Spring.Stiffness) throw refusal("Spring: give it a Frequency or a Stiffness");
  const limited = Lower !== -Infinity || Upper !== Infinity;
  const turns = Kind === "Revolute" || Kind === "Weld";
  const slides = Kind === "Prismatic" || Kind === "Distance";
  const isMultiTurn = Kind === "Revolute" && Upper - Lower < Infinity;
  if (turns && limited && !isMultiTurn && Upper - Lower > 2 * Math.PI) {
    throw refusal(`Give both Lower and Upper, in radians${Kind === "Weld" ? ", at most one turn apart" : ""}`);
  }
  if (spec.Motor && Kind !== "Revolute" && Kind !== "Prismatic") throw refusal(`A ${Kind} joint has no Motor`);
  if (Spring && !turns && !slides) throw refusal(`A ${Kind} joint has no Spring`);
  if (limited && !turns && !slides && Kind !== "Cone" && Kind !== "AngleLock")
    throw refusal(`A ${Kind} joint has no limits`);
  if (Kind === "Cone" && Upper !== Infinity) checkRange("Upper", Upper, 0, Math.PI);
  if (Kind === "Pulley" && !(Pivot && OtherPivot)) throw refusal("A pulley needs a Pivot and an OtherPivot");
  if (Kind === "Pulley") checkRange("Ratio", Ratio, 0.001, 1000);
  if (Kind === "Gear") checkRange("The size of Ratio", Math.abs(Ratio), 0.001, 1000);
}

/** Fills in the defaults. The result does not depend on where the bodies move later, so a scene can save it. */
export function resolveJointSpec(spec: JointSpec, own: JointEnd, other: JointEnd): JointSpec {
  check(spec);
  const { Kind } = spec;
  const [here, there] = [frameOfEnd(own), frameOfEnd(other)];
  const relative = pose.relative(there, here);
  if (Kind === "Gear") {
    if (own.body?.motion !== "dynamic" || other.body?.motion !== "dynamic") {
      throw refusal("A gear joins two dynamic bodies");
    }
    return { ...spec, OtherAxis: spec.OtherAxis ?? quat.rotate(relative.Orientation, axisOf(spec)) };
  }
  const anchor = vec.from(spec.Anchor);
  if (Kind !== "Distance" && Kind !== "Pulley") {
    const OtherAnchor = spec.OtherAnchor ?? pose.apply(relative, anchor);
    return { ...spec, OtherAnchor, Rest: spec.Rest ?? relative.Orientation };
  }
  const [from, to] = [pose.apply(here, anchor), pose.apply(there, vec.from(spec.OtherAnchor))];
  const length = Kind === "Pulley" ? ropeLength(spec, from, to) : vec.length(vec.sub(from, to));
  return { ...spec, Length: spec.Length ?? length };
}

function spanOf({ Kind, Spring, Length, Lower = -Infinity, Upper = Infinity }: JointSpec): number | undefined {
  if (Kind !== "Distance") return Kind === "Revolute" || Kind === "Cone" || Kind === "Weld" ? 0 : undefined;
  if (Upper < Infinity) return Upper;
  return Spring || Lower > -Infinity ? undefined : Length;
}

/** `spec` must come from `resolveJointSpec`. */
export function planJoint(space: Space, spec: JointSpec, name: string, own: JointEnd, other: JointEnd): JointPlan {
  const basis = frameOf(axisOf(spec));
  const ownFrame = { Position: vec.from(spec.Anchor), Orientation: basis };
  const otherFrame = {
    Position: vec.from(spec.OtherAnchor),
    Orientation: spec.OtherAxis ? frameOf(vec.from(spec.OtherAxis)) : quat.multiply(quat.from(spec.Rest), basis),
  };
  // Jolt measures the second body against the first.
  const ends = [other, own] as const;
  const frames = (): [Pose, Pose] => [
    pose.compose(frameOfEnd(other), otherFrame),
    pose.compose(frameOfEnd(own), ownFrame),
  ];
  return {
    name,
    kind: spec.Kind,
    ends,
    frames,
    span: spanOf(spec),
    motor: spec.Motor,
    collides: spec.EnableCollisions ?? false,
    breakForce: spec.BreakForce ?? Infinity,
    breakTorque: spec.BreakTorque ?? Infinity,
    isBroken: spec.IsBroken,
    outline() {
      if (spec.Kind === "Gear" || spec.Kind === "AngleLock") return [];
      const [first, second] = frames().map(({ Position }) => Position);
      if (spec.Kind === "Pulley") return [first!, vec.from(spec.OtherPivot), vec.from(spec.Pivot), second!];
      return spec.Kind === "Distance" ? [first!, second!] : [first!, frameOfEnd(own).Position];
    },
    spec,
    changed(changes) {
      const next = { ...spec, ...changes };
      const lacks = (field: keyof JointChanges, ...kinds: JointSpec["Kind"][]) => {
        if (field in changes && !kinds.includes(spec.Kind)) throw refusal(`A ${spec.Kind} joint has no ${field}`);
      };
      lacks("Length", "Distance", "Pulley");
      lacks("Ratio", "Gear", "Pulley");
      check(next);
      if (spec.Kind === "Pulley" && changes.Ratio !== undefined && changes.Length === undefined) {
        // The rope is counted anew with the slack that it has, so that the bodies do not jump.
        const [there, here] = frames().map(({ Position }) => Position) as [Vector3, Vector3];
        next.Length = ropeLength(next, here, there) + Math.max(0, spec.Length! - ropeLength(spec, here, there));
      }
      return planJoint(space, next, name, own, other);
    },
    createConstraints: (position) => CONSTRAINT_BUILDERS[spec.Kind]({ space, spec, ends, frames, position }),
  };
}
