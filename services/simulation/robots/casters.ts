/** A caster is a ball that slides freely. */
import { pose, vec } from "../math.js";
import { PAINT, painted } from "../scene/paint.js";
import type { ShapeSpec } from "../scene/schema.js";
import type { Entity } from "../world/entity.js";

/** Sprung casters are raised by this many metres, so that on a level floor the wheels carry the robot. */
const LIFT = 0.0015;
/** The casters at one end give way under this fraction of the robot's weight, on top of what they carry at rest. */
const PRELOAD = 0.2;
/** Each sprung caster's mass, as a fraction of the chassis's. */
const MASS_SHARE = 0.01;
const STANDARD_GRAVITY = 9.81;

const placeOf = (spec: ShapeSpec) => vec.from(spec.LocalPose?.Position);
const sliding = (caster: ShapeSpec): ShapeSpec => ({
  ...painted(caster, PAINT.slate),
  Material: { DynamicFriction: 0 },
});

/** Rigid casters both ahead of the axle and behind it would lift the wheels off the floor at the foot of a ramp. */
const areSprung = (casters: readonly ShapeSpec[], axle: number): boolean =>
  new Set(casters.map((each) => Math.sign(placeOf(each).Z - axle))).size > 1;

/** The casters that are part of the chassis. `axle` is the wheels' Z. */
export const rigidCasters = (casters: readonly ShapeSpec[], axle: number): ShapeSpec[] =>
  areSprung(casters, axle) ? [] : casters.map((each) => ({ ...sliding(each), LocalPose: { Position: placeOf(each) } }));

/** Adds the other casters, each as a body that can rise by its radius. */
export function mountSprungCasters(base: Entity, casters: readonly ShapeSpec[], axle: number): void {
  if (!areSprung(casters, axle)) return;
  const chassis = base.body!;
  const mass = Number.isFinite(chassis.mass) ? chassis.mass : 1;
  const balance = pose.apply(pose.invert(base.pose), chassis.centerOfMass).Z - axle;
  const leverOf = (caster: ShapeSpec): number => placeOf(caster).Z - axle;
  casters.forEach((caster, index) => {
    const lever = leverOf(caster);
    const atThisEnd = casters.filter((each) => Math.sign(leverOf(each)) === Math.sign(lever)).length;
    const share = (PRELOAD + (lever && Math.max(0, balance / lever))) / atThisEnd;
    const body = base.addBody({
      shapes: [{ ...sliding(caster), LocalPose: {} }],
      pose: { Position: vec.add(placeOf(caster), vec.of(0, LIFT)) },
      mass: MASS_SHARE * mass,
      groups: base.spec.State.CollisionGroups,
      collidesWith: base.spec.State.CollidesWith,
    });
    const Motor = { Target: 0, MaximumForce: share * mass * STANDARD_GRAVITY };
    const travel = { Axis: { Y: 1 }, Lower: 0, Upper: caster.Radius ?? 0 };
    base.addJoint({ Name: `caster ${index + 1}`, Kind: "Prismatic", ...travel, Motor }, body, chassis);
  });
}
