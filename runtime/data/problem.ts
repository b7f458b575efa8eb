/**
 * Says in words what is wrong with an in-memory value. It compiles nothing, so it serves where a check is rare:
 * for a declared default, and to explain a value that the compiled validator has refused.
 */

import { isMapValue, isObject, mayBeLeftOut, memberNamed, type Members } from "./compile.js";
import { isDateTime } from "./date-time.js";
import { atPath, show } from "./error.js";
import { MASK } from "./fields/mask.js";
import {
  discreetly,
  expectation,
  mismatch,
  missingField,
  unknownField,
  unknownMember,
  unknownTag,
} from "./messages.js";
import type { ChoiceDeclaration, Declaration, ListDeclaration, StringDeclaration, StructDeclaration } from "./type.js";

export const INT_RANGE = { minimum: -(2 ** 31), maximum: 2 ** 31 - 1 };
export const LONG_RANGE = { minimum: -(2n ** 63n), maximum: 2n ** 63n - 1n };

type Steps = (string | number)[];

/** The first problem, after the path of its field, or nothing for a valid value. */
export function problemWith(declaration: Declaration, value: unknown): string | undefined {
  const path: Steps = [];
  const problem = find(declaration, value, path);
  return problem === undefined ? undefined : atPath(path, problem);
}

/** On finding a problem it leaves `path` pointing there. */
function find(declaration: Declaration, value: unknown, path: Steps): string | undefined {
  const problem = inValue(declaration, value, path);
  return problem && discreetly(declaration, problem);
}

function inValue(declaration: Declaration, value: unknown, path: Steps): string | undefined {
  switch (declaration.kind) {
    case "int": {
      if (typeof value !== "number" || !Number.isInteger(value)) break;
      return outside(declaration, value) ?? outside(INT_RANGE, value, "an int has 32 bits");
    }
    case "long":
      if (typeof value !== "bigint") return mismatch("a bigint, such as 5n", value);
      return outside(declaration, value) ?? outside(LONG_RANGE, value, "a long has 64 bits");
    case "float":
    case "double":
      if (typeof value !== "number") break;
      return outside(declaration, value);
    case "bool":
      if (typeof value !== "boolean") break;
      return undefined;
    case "string":
      if (typeof value !== "string") break;
      return declaration.secret && value === MASK ? undefined : inString(declaration, value);
    case "dateTime":
      return isDateTime(value) ? undefined : mismatch("a Date in the years 1 to 9999", value);
    case "bytes":
      return value instanceof Uint8Array ? undefined : mismatch("a Uint8Array", value);
    case "enum":
      return declaration.members.includes(value as string) ? undefined : unknownMember(declaration, value);
    case "flags":
      if (!Array.isArray(value)) break;
      return inFlags(declaration, value);
    case "optional":
      return value === undefined ? undefined : find(declaration.inner, value, path);
    case "list":
      if (!Array.isArray(value)) break;
      return inList(declaration, value, path);
    case "map":
      if (value instanceof Map) return "expected an object, but got a Map; convert it with Object.fromEntries";
      if (!isMapValue(value)) break;
      return inMap(declaration.item, value, path);
    case "struct":
      if (!isObject(value)) break;
      return inStruct(declaration, value, path, false);
    case "union": {
      if (!isObject(value)) break;
      const member = memberNamed(declaration, value.$type);
      return member === undefined ? unknownTag(declaration, value.$type) : inStruct(member, value, path, true);
    }
  }
  return mismatch(expectation(declaration), value);
}

/** The bounds in words if `value` breaks them, as NaN does. */
function brokenBounds<N extends number | bigint>(value: N, minimum?: N, maximum?: N): string | undefined {
  if ((minimum === undefined || value >= minimum) && (maximum === undefined || value <= maximum)) return undefined;
  if (maximum === undefined) return `at least ${minimum}`;
  if (minimum === undefined) return `at most ${maximum}`;
  return minimum === maximum ? `exactly ${minimum}` : `${minimum} to ${maximum}`;
}

function outside<N extends number | bigint>(range: { minimum?: N; maximum?: N }, value: N, why?: string) {
  const bounds = brokenBounds(value, range.minimum, range.maximum);
  return bounds && mismatch(bounds, value, why);
}

function inString({ minLength, maxLength, pattern }: StringDeclaration, value: string) {
  if (minLength !== undefined || maxLength !== undefined) {
    const length = [...value].length;
    const bounds = brokenBounds(length, minLength, maxLength);
    if (bounds !== undefined) return `expected a length of ${bounds}, but got ${show(value)}, of length ${length}`;
  }
  if (pattern === undefined || new RegExp(pattern, "u").test(value)) return undefined;
  return mismatch(`a string that matches /${pattern}/`, value);
}

function inFlags(flags: ChoiceDeclaration, names: unknown[]) {
  for (const [at, name] of names.entries()) {
    if (!flags.members.includes(name as string)) return unknownMember(flags, name);
    if (names.indexOf(name) < at) return `expected each flag once, but got ${show(name)} twice`;
  }
  return undefined;
}

function inList(list: ListDeclaration, items: unknown[], path: Steps) {
  const bounds = brokenBounds(items.length, list.minItems, list.maxItems);
  if (bounds !== undefined) return mismatch(`a list of ${bounds}`, items);
  for (let at = 0; at < items.length; at++) {
    path.push(at);
    const problem = find(list.item, items[at], path);
    if (problem !== undefined) return problem;
    path.pop();
  }
  return undefined;
}

function inMap(item: Declaration, map: Members, path: Steps) {
  for (const key of Object.keys(map)) {
    path.push(key);
    const problem = find(item, map[key], path);
    if (problem !== undefined) return problem;
    path.pop();
  }
  return undefined;
}

function inStruct(struct: StructDeclaration, value: Members, path: Steps, tagged: boolean) {
  // Unknown names come first: a misspelt field is also a missing one, and the spelling is what needs fixing.
  for (const name in value) {
    if (!Object.hasOwn(struct.fields, name) && !(tagged && name === "$type")) return unknownField(struct, name);
  }
  for (const [name, field] of Object.entries(struct.fields)) {
    if (value[name] === undefined && mayBeLeftOut(field)) continue;
    path.push(name);
    const problem = value[name] === undefined ? missingField(field) : find(field, value[name], path);
    if (problem !== undefined) return problem;
    path.pop();
  }
  return undefined;
}
