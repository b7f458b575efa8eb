/** How xacro's directives, parameter lists and file patterns are written. */
import type { Element } from "../document.js";

const PARAMETER = /([^\s:=]+)(?:\s*:?=(\^\|?)?((?:'[^']*'|"[^"]*"|\$\{[^}]*\}|\$\([^)]*\)|\S)*))?/g;

/** Each match has the name, the mark `^` or `^|`, and the default. */
export const parametersOf = ({ attributes }: Element): RegExpExecArray[] => [
  ...(attributes.get("params") ?? "").matchAll(PARAMETER),
];

/** Newer files name macros after these, so an element of such a name is never taken for a call. */
export const URDF_ELEMENTS: ReadonlySet<string> = new Set(
  `robot link joint inertial inertia mass origin visual collision geometry box cylinder sphere capsule mesh material color
  parent child axis limit mimic dynamics transmission gazebo ros2_control`.split(/\s+/),
);

/** These hold elements of any name. */
export const PLUGIN_ELEMENTS: ReadonlySet<string> = new Set([
  "gazebo",
  "ros2_control",
  "transmission",
  "sensor",
  "mujoco",
]);

/** The directives that may lack their prefix, each with the attribute that tells it from an element of Gazebo's. */
const OLD_DIRECTIVES = new Map([
  ...["property", "macro", "arg", "insert_block"].map((name) => [name, "name"] as const),
  ["if", "value"],
  ["unless", "value"],
  ["include", "filename"],
]);

export const isOldDirective = ({ name, attributes }: Element): boolean =>
  OLD_DIRECTIVES.has(name) && attributes.has(OLD_DIRECTIVES.get(name)!);

/** As in a shell, a wildcard does not match a hidden file. */
export function matchesWildcards(name: string, pattern: string): boolean {
  if (name.startsWith(".") && !pattern.startsWith(".")) return false;
  // A regular expression could backtrack for hours, so this tracks which beginnings of the name match so far.
  let matched = Array.from({ length: name.length + 1 }, (_, length) => length === 0);
  for (const mark of pattern.split("")) {
    const [before, first] = [matched, matched.indexOf(true)];
    if (first < 0) return false;
    matched = before.map((_, length) =>
      mark === "*" ? length >= first : before[length - 1] === true && (mark === "?" || mark === name[length - 1]),
    );
  }
  return matched[name.length]!;
}
