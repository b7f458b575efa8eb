/** Measures a wheeled base from the collision shapes of its wheels. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { IDENTITY, pose, quat, vec, Y_AXIS } from "../math.js";
import type { ShapeSpec } from "../scene/schema.js";
import { isSolid, weldedTo } from "./bodies.js";
import { UrdfError } from "./document.js";
import type { UrdfJoint, UrdfLink } from "./model.js";

type Shapes = ReadonlyMap<UrdfLink, readonly ShapeSpec[]>;

/** With a ground friction of 0.5, this gives a combined coefficient of 1. */
const TIRE_FRICTION = 2;
/** A shape of the base that comes within this share of the wheels' radius of the ground is a caster or a skid. */
const CASTER_CLEARANCE = 0.25;
/** As a share of the wheels' radius. The solver lets a wheel sink about 1 mm, so it is at least `MIN_LIFT` metres. */
const LIFT_SHARE = 0.02;
const MIN_LIFT = 0.0015;

/** How far a shape reaches along a direction, from the origin of the frame that holds its link at `frame`. */
function reachOf(spec: ShapeSpec, frame: Pose, direction: Vector3): number {
  const { Position, Orientation } = pose.compose(frame, pose.from(spec.LocalPose));
  const { X, Y, Z } = quat.rotate(quat.invert(Orientation), direction);
  const size = vec.scale(vec.from(spec.Dimensions), 0.5);
  const round = (spec.Radius ?? 0) * (spec.ShapeId === "Cylinder" ? Math.hypot(X, Z) : 1);
  const own = spec.Points
    ? Math.max(...spec.Points.map((point) => vec.dot(vec.from(point), { X, Y, Z })))
    : round + Math.abs(X) * size.X + Math.abs(Y) * size.Y + Math.abs(Z) * size.Z;
  return vec.dot(Position, direction) + own;
}

const frameInRoot = ({ joint }: UrdfLink): Pose =>
  joint ? pose.compose(frameInRoot(joint.parent), joint.origin) : IDENTITY;

const DOWN = vec.scale(Y_AXIS, -1);

/** `Radius` is in metres, and `Position` in the frame of the root. */
export function measureWheel(
  joint: UrdfJoint,
  shapes: Shapes,
): { Radius: number; Position: Vector3; IsReversed: boolean } {
  const frame = frameInRoot(joint.child);
  const axis = quat.rotate(frame.Orientation, joint.axis);
  const subject = `wheels: the joint "${joint.name}"`;
  if (Math.abs(axis.X) < 0.9) throw new UrdfError(joint.element, `${subject} does not turn about the robot's y axis`);
  const treads = weldedTo(joint.child, frame).flatMap(({ link, frame }) =>
    shapes.get(link)!.flatMap((spec) => (isSolid(spec) ? { spec, frame } : [])),
  );
  if (treads.length === 0) throw new UrdfError(joint.element, `${subject} turns a link with no collision shape`);
  const reach = (direction: Vector3): number =>
    Math.max(...treads.map(({ spec, frame }) => reachOf(spec, frame, direction)));
  const X = (reach(vec.of(1)) - reach(vec.of(-1))) / 2;
  return { Radius: reach(DOWN) + frame.Position.Y, Position: { ...frame.Position, X }, IsReversed: axis.X > 0 };
}

/** A wide rigid tread would scrub in every turn, so a cylinder collides as a narrow disc and is drawn as it was. */
function narrowed(spec: ShapeSpec): ShapeSpec[] {
  const Y = (spec.Radius ?? 0) / 10;
  if (!isSolid(spec) || spec.ShapeId !== "Cylinder" || spec.Dimensions!.Y! <= Y) return [spec];
  return [{ ...spec, Dimensions: { Y }, IsVisible: false }, ...(spec.IsVisible ? [{ ...spec, IsSolid: false }] : [])];
}

/** Rigid casters ahead of the axle and behind it, level with the wheels, would take the weight that the wheels grip by. */
function raiseCasters(
  root: UrdfLink,
  shapes: Map<UrdfLink, readonly ShapeSpec[]>,
  axle: Vector3,
  radius: number,
): void {
  const allowed = radius - axle.Y - Math.max(MIN_LIFT, LIFT_SHARE * radius);
  const excess = (spec: ShapeSpec, frame: Pose): number => (isSolid(spec) ? reachOf(spec, frame, DOWN) - allowed : 0);
  const members = weldedTo(root);
  const touchesAt = (Z: number): boolean =>
    members.some(({ link, frame }) =>
      shapes.get(link)!.some((spec) => excess(spec, frame) > 0 && reachOf(spec, frame, vec.of(0, 0, Z)) > Z * axle.Z),
    );
  if (!touchesAt(1) || !touchesAt(-1)) return;
  for (const { link, frame } of members) {
    const up = quat.rotate(quat.invert(frame.Orientation), Y_AXIS);
    const raised = (spec: ShapeSpec): ShapeSpec => {
      const lift = excess(spec, frame);
      const Position = vec.add(vec.from(spec.LocalPose?.Position), vec.scale(up, lift));
      return lift > 0 ? { ...spec, LocalPose: { ...spec.LocalPose, Position } } : spec;
    };
    shapes.set(link, shapes.get(link)!.map(raised));
  }
}

/** Gives tires grip and lets casters slide, unless the description gives their friction. */
export function withTraction(root: UrdfLink, wheels: readonly UrdfJoint[], shapes: Shapes): Shapes {
  const result = new Map(shapes);
  const coat = (link: UrdfLink, DynamicFriction: number, applies: (spec: ShapeSpec) => boolean): void => {
    const coated = (spec: ShapeSpec) =>
      isSolid(spec) && applies(spec) ? { Material: { DynamicFriction }, ...spec } : spec;
    result.set(link, result.get(link)!.map(coated));
  };
  for (const { link } of wheels.flatMap(({ child }) => weldedTo(child))) {
    result.set(link, shapes.get(link)!.flatMap(narrowed));
    coat(link, TIRE_FRICTION, () => true);
  }
  const { Radius, Position } = measureWheel(wheels[0]!, shapes);
  const depth = (1 - CASTER_CLEARANCE) * Radius - Position.Y;
  for (const { link, frame } of weldedTo(root)) coat(link, 0, (spec) => reachOf(spec, frame, DOWN) > depth);
  if (wheels.length === 2) raiseCasters(root, result, Position, Radius);
  return result;
}
