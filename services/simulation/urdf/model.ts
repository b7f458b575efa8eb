/** A robot's links and joints as a checked tree, in the engine's axes. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, vec } from "../math.js";
import { fromRos, number, numbers, originOf } from "./attributes.js";
import { childNamed, childrenNamed, problemAt, required, UrdfError, type Element, type Problem } from "./document.js";
import { principalAxes, type Inertial } from "./inertia.js";

const JOINT_TYPES = ["revolute", "continuous", "prismatic", "fixed", "floating", "planar"] as const;
const MAX_LINKS = 1000;
/** Entities nest at most 100 deep, and a robot may be mounted on another. */
const MAX_CHAIN = 90;
/** In kg m². Below this, published tensors are rounding noise, which may be negative. */
const NEGLIGIBLE_MOMENT = 1e-7;

export interface UrdfLink {
  readonly name: string;
  readonly element: Element;
  /** Undefined if it has no mass. */
  readonly inertial: Inertial | undefined;
  /** The joint to its parent. */
  joint?: UrdfJoint;
  readonly children: UrdfLink[];
}

export interface UrdfJoint {
  readonly name: string;
  readonly element: Element;
  readonly type: (typeof JOINT_TYPES)[number];
  readonly parent: UrdfLink;
  readonly child: UrdfLink;
  readonly origin: Pose;
  readonly axis: Vector3;
  readonly lower: number;
  readonly upper: number;
  readonly effort: number;
  readonly velocity: number;
  readonly friction: number;
  readonly mimic?: { readonly joint: string; readonly multiplier: number; readonly offset: number };
}

export interface Model {
  readonly element: Element;
  readonly root: UrdfLink;
  readonly links: ReadonlyMap<string, UrdfLink>;
  readonly joints: ReadonlyMap<string, UrdfJoint>;
}

export const hasOneAxis = ({ type }: UrdfJoint): boolean => ["revolute", "continuous", "prismatic"].includes(type);

function part(parent: Element, name: string): Element {
  const found = childNamed(parent, name);
  if (!found) throw new UrdfError(parent, `<${parent.name}> needs a <${name}>`);
  return found;
}

function inertialOf(link: Element, warnings: Problem[]): Inertial | undefined {
  const element = childNamed(link, "inertial");
  if (!element) return undefined;
  const subject = `the link "${required(link, "name")}"`;
  const mass = number(part(element, "mass"), "value");
  if (mass < 0) throw new UrdfError(part(element, "mass"), `${subject} has a negative mass`);
  if (mass === 0) return undefined;
  const inertia = childNamed(element, "inertia");
  const entry = (name: string): number => number(inertia, `i${name}`, 0);
  const row = (...names: string[]): Vector3 => fromRos(...names.map(entry));
  const [x, y, z] = [row("xx", "xy", "xz"), row("xy", "yy", "yz"), row("xz", "yz", "zz")];
  const { moments, Orientation } = principalAxes([vec.scale(y, -1), z, vec.scale(x, -1)]);
  const [least, middle, most] = Object.values(moments).sort((a, b) => a - b) as [number, number, number];
  const shown = [least, middle, most].map((each) => Number(each.toPrecision(3))).join(", ");
  const impossible = `${subject} has an impossible inertia: its principal moments are ${shown}`;
  if (least < -Math.max(NEGLIGIBLE_MOMENT, 1e-6 * Math.abs(most))) {
    throw new UrdfError(inertia!, `${impossible}, and none can be negative`);
  }
  // Published robots have this fault often, and the solver copes with it.
  if (most > NEGLIGIBLE_MOMENT && least + middle < 0.99 * most) {
    warnings.push(problemAt(inertia!, `${impossible}, and none can exceed the sum of the others. It is used as it is`));
  }
  return { mass, frame: pose.compose(originOf(element), pose.from({ Orientation })), moments };
}

function jointOf(element: Element, links: Model["links"]): UrdfJoint {
  const name = required(element, "name");
  const wrong = (place: Element, reason: string) => new UrdfError(place, `the joint "${name}" ${reason}`);
  const type = JOINT_TYPES.find((each) => each === required(element, "type"));
  if (!type) throw wrong(element, `has the type "${required(element, "type")}", and not ${JOINT_TYPES.join(", ")}`);
  const [parent, child] = ["parent", "child"].map((role) => {
    const end = part(element, role);
    const link = links.get(required(end, "link"));
    if (!link) throw wrong(end, `names the unknown link "${required(end, "link")}" as its ${role}`);
    return link;
  }) as [UrdfLink, UrdfLink];
  const [direction, limit, mimic] = ["axis", "limit", "mimic"].map((each) => childNamed(element, each));
  const hasAxis = direction && type !== "fixed" && type !== "floating";
  const axis = vec.unit(fromRos(...(hasAxis ? numbers(direction, "xyz", 3, [1]) : [1])));
  if (vec.length(axis) === 0) throw wrong(direction!, "has an axis of all zeros");
  const isLimited = type === "revolute" || type === "prismatic";
  if (isLimited && !limit) throw wrong(element, `is ${type}, and so needs a <limit>`);
  const bounds = isLimited ? [number(limit, "lower", 0), number(limit, "upper", 0)] : [-Infinity, Infinity];
  // Files that were converted from SDF write 1e16 for "no limit".
  const isOpen = bounds.every((bound) => Math.abs(bound) > 1e6);
  const [lower, upper] = bounds.map((bound) => (isOpen ? bound * Infinity : Math.max(-1e6, Math.min(bound, 1e6)))) as [
    number,
    number,
  ];
  if (lower > upper) throw wrong(limit!, `has a lower limit, ${lower}, above its upper limit, ${upper}`);
  // CAD exporters write 0 or -1 where nobody gave a figure.
  const cap = (value: number): number => (value > 0 && value < 1e9 ? value : Infinity);
  return {
    ...{ name, element, type, parent, child, axis, lower, upper },
    origin: originOf(element),
    effort: cap(number(limit, "effort", 0)),
    velocity: cap(number(limit, "velocity", 0)),
    friction: Math.max(0, number(childNamed(element, "dynamics"), "friction", 0)),
    mimic:
      mimic && type !== "fixed"
        ? {
            joint: required(mimic, "joint"),
            multiplier: number(mimic, "multiplier", 1),
            offset: number(mimic, "offset", 0),
          }
        : undefined,
  };
}

function byName<T extends { readonly element: Element }>(elements: Element[], read: (element: Element) => T) {
  const found = new Map<string, T>();
  for (const element of elements) {
    const name = required(element, "name");
    const first = found.get(name)?.element;
    if (first) throw new UrdfError(element, `there is a ${element.name} "${name}" already, on line ${first.line}`);
    found.set(name, read(element));
  }
  return found;
}

function checkAncestors(link: UrdfLink): void {
  const way: UrdfJoint[] = [];
  for (let joint = link.joint; joint; joint = joint.parent.joint) {
    if (way.includes(joint)) {
      const circle = way.slice(way.indexOf(joint)).map(({ name, element }) => `"${name}" (line ${element.line})`);
      throw new UrdfError(joint.element, `these joints form a circle: ${circle.join(", ")}`);
    }
    way.push(joint);
  }
  if (way.length > MAX_CHAIN) throw new UrdfError(link.element, `a chain has more than ${MAX_CHAIN} joints`);
}

function checkMimic(follower: UrdfJoint, joints: Model["joints"]): void {
  const seen = new Set([follower]);
  for (let joint = follower; joint.mimic; seen.add(joint)) {
    const [place, leader] = [part(joint.element, "mimic"), joints.get(joint.mimic.joint)];
    const subject = `the joint "${joint.name}" mimics "${joint.mimic.joint}"`;
    if (!leader) throw new UrdfError(place, `${subject}, which is not a joint`);
    if (!hasOneAxis(leader)) throw new UrdfError(place, `${subject}, which is ${leader.type}`);
    if (seen.has(leader)) throw new UrdfError(place, `${subject}, which closes a circle of mimics`);
    joint = leader;
  }
}

export function readModel(element: Element, warnings: Problem[]): Model {
  if (element.name !== "robot") throw new UrdfError(element, `expected <robot>, but got <${element.name}>`);
  const elements = childrenNamed(element, "link");
  if (elements.length === 0)
    throw new UrdfError(element, "it has no <link>. If it only defines macros, load the file that calls them");
  if (elements.length > MAX_LINKS) throw new UrdfError(element, `it has more than ${MAX_LINKS} links`);
  const links = byName<UrdfLink>(elements, (link) => ({
    name: required(link, "name"),
    element: link,
    inertial: inertialOf(link, warnings),
    children: [],
  }));
  const joints = byName(childrenNamed(element, "joint"), (joint) => jointOf(joint, links));
  for (const joint of joints.values()) {
    const { child, parent } = joint;
    if (child.joint) {
      const first = `"${child.joint.name}" (line ${child.joint.element.line})`;
      const reason = `the link "${child.name}" is the child of both ${first} and "${joint.name}"`;
      throw new UrdfError(joint.element, `${reason}. A URDF is a tree, and cannot have a circle of joints`);
    }
    child.joint = joint;
    parent.children.push(child);
  }
  for (const link of links.values()) checkAncestors(link);
  for (const joint of joints.values()) checkMimic(joint, joints);
  const [root, second] = [...links.values()].filter(({ joint }) => !joint) as [UrdfLink, UrdfLink?];
  if (second) {
    const both = `"${root.name}" (line ${root.element.line}) and "${second.name}"`;
    throw new UrdfError(second.element, `there are two roots, ${both}. Join them with a joint`);
  }
  return { element, root, links, joints };
}
