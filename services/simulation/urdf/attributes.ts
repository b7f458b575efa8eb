/** Reads numbers from attributes, and turns ROS's axes into the engine's. */
import type { Pose, Vector3 } from "dsshost/contracts";
import { quat, vec } from "../math.js";
import { childNamed, required, UrdfError, type Element } from "./document.js";

/** ROS has x ahead, y to the left and z up. */
export const fromRos = (x = 0, y = 0, z = 0): Vector3 => vec.of(0 - y, z, 0 - x);

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$|^[+-]?inf(inity)?$/i;

/** Without a `fallback`, the attribute is required. Only a <limit> may be infinite. */
export function numbers(element: Element, attribute: string, count: number, fallback?: number[]): number[] {
  if (fallback && !element.attributes.get(attribute)?.trim()) return fallback;
  const text = required(element, attribute);
  const words = text.trim().split(/\s+/);
  const values = words.map((word) => (NUMBER.test(word) ? Number(word.replace(/inf.*/i, "Infinity")) : NaN));
  const most = element.name === "limit" ? Infinity : 1e9;
  if (values.length === count && values.every((value) => Math.abs(value) <= most)) return values;
  const expected = count === 1 ? "a number" : `${count} numbers with spaces between`;
  const hint = text.includes(",") ? ". Write decimals with a point, and no commas" : "";
  throw new UrdfError(
    element,
    `<${element.name}> ${attribute}: expected ${expected}, but got "${text.slice(0, 60)}"${hint}`,
  );
}

export function number(element: Element | undefined, attribute: string, fallback?: number): number {
  return element ? numbers(element, attribute, 1, fallback === undefined ? undefined : [fallback])[0]! : fallback!;
}

/** The <origin> of an element. Its `rpy` turns about the fixed x, then y, then z. */
export function originOf(parent: Element): Pose {
  const origin = childNamed(parent, "origin");
  const [xyz = [], [roll = 0, pitch = 0, yaw = 0] = []] = ["xyz", "rpy"].map(
    (name) => origin && numbers(origin, name, 3, []),
  );
  const turns = [quat.about(fromRos(0, 0, 1), yaw), quat.about(fromRos(0, 1), pitch), quat.about(fromRos(1), roll)];
  return { Position: fromRos(...xyz), Orientation: turns.reduce(quat.multiply) };
}
