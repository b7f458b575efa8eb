/** Links that fixed joints connect make one rigid body. This gives each such body its mass. */
import type { Pose } from "dsshost/contracts";
import { IDENTITY, pose, vec } from "../math.js";
import { shape } from "../scene/build.js";
import type { EntitySpec, ShapeSpec } from "../scene/schema.js";
import { combined, type Inertial } from "./inertia.js";
import type { UrdfLink } from "./model.js";

/** In kg. The engine would weigh a shape with no mass at all as water. */
export const TOKEN_MASS = 1e-6;
const WATER_DENSITY = 1000;
/** A moving link with neither mass nor shape weighs this share of all that it carries, and at least `MIN_MASS` kg. */
const MASSLESS_SHARE = 0.02;
const MIN_MASS = 0.01;
/** In metres. A point mass has the inertia of this radius of gyration. */
const MIN_GYRATION = 0.002;
/** In metres. The engine makes a body only of a shape, so a link with none gets a hidden ball of this radius. */
const POINT_RADIUS = 0.0005;

export interface Member {
  readonly link: UrdfLink;
  /** In the frame of the body's first link. */
  readonly frame: Pose;
}

/** A link and all that are fixed to it further from the root. */
export const weldedTo = (link: UrdfLink, frame = IDENTITY): Member[] => [
  { link, frame },
  ...link.children.flatMap((child) =>
    child.joint!.type === "fixed" ? weldedTo(child, pose.compose(frame, child.joint!.origin)) : [],
  ),
];

const loadOf = ({ inertial, children }: UrdfLink): number =>
  children.reduce((sum, child) => sum + loadOf(child), inertial?.mass ?? 0);

export const isSolid = ({ IsSolid = true }: ShapeSpec): boolean => IsSolid;

export interface BodyFields {
  readonly State: Pick<EntitySpec["State"], "MassDensity" | "Flags">;
  /** What the entity needs besides its own shapes. */
  readonly shapes: readonly ShapeSpec[];
  /** The mass of each welded link that has a shape. Undefined weighs its shapes as water. */
  readonly massOf: (link: UrdfLink) => number | undefined;
}

/** Describes the entity that owns the body. `isWrapper` says that it is the robot's root, and not `first` itself. */
export function bodyOf(first: UrdfLink, hasShape: (link: UrdfLink) => boolean, isWrapper: boolean): BodyFields {
  const members = weldedTo(first);
  const parts = members.flatMap(({ link: { inertial }, frame }): Inertial[] =>
    inertial ? [{ ...inertial, frame: pose.compose(frame, inertial.frame) }] : [],
  );
  const isShapeless = !members.some(({ link }) => hasShape(link));
  const point = (Position = vec.of()): ShapeSpec[] =>
    !isWrapper && hasShape(first) ? [] : [shape.sphere(POINT_RADIUS, { IsVisible: false, LocalPose: { Position } })];
  if (parts.length === 0 && !isShapeless) {
    return { State: { MassDensity: { Density: WATER_DENSITY } }, shapes: point(), massOf: () => undefined };
  }
  const standIn = Math.max(MIN_MASS, MASSLESS_SHARE * loadOf(first));
  const { mass, frame, moments } = combined(
    parts.length > 0 ? parts : [{ mass: standIn, frame: IDENTITY, moments: vec.of() }],
  );
  const massOf = (link: UrdfLink): number => link.inertial?.mass ?? TOKEN_MASS;
  const carried = members.slice(isWrapper ? 0 : 1).filter(({ link }) => hasShape(link));
  const MassDensity = {
    Mass: Math.max(
      TOKEN_MASS,
      carried.reduce((rest, { link }) => rest - massOf(link), mass),
    ),
    CenterOfMass: frame,
    InertiaTensor: vec.of(...Object.values(moments).map((moment) => Math.max(moment, mass * MIN_GYRATION ** 2))),
  };
  const Flags = ["LockCenterOfMass" as const, ...(isShapeless ? ["DisableCollisions" as const] : [])];
  return { State: { MassDensity, Flags }, shapes: point(frame.Position), massOf };
}
