/** What the things compiled from a type have in common. */

import { declarationOf } from "./type.js";
import type { Declaration, StructDeclaration, Type, UnionDeclaration } from "./type.js";

/** A struct's value, or a union's. */
export type Members = Record<string, unknown>;

/** False in a browser, where there is no `Buffer` and even a caught `eval` is reported as a policy violation. */
export const inNode = typeof process === "object" && typeof process.versions?.node === "string";

/** Runs `compile` once for each type, on first use. The result is collected with the type. */
export function oncePerType<Compiled>(compile: (declaration: Declaration) => Compiled): (type: Type) => Compiled {
  const cache = new WeakMap<Type, Compiled>();
  return (type) => {
    let compiled = cache.get(type);
    if (compiled === undefined) cache.set(type, (compiled = compile(declarationOf(type))));
    return compiled;
  };
}

export const isObject = (value: unknown): value is Members =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const mayBeLeftOut = (field: Declaration): boolean => field.kind === "optional" || field.default !== undefined;

export const memberNamed = (union: UnionDeclaration, tag: unknown): StructDeclaration | undefined =>
  union.members.find((member) => member.name === tag);

/** An object that can be a map's value. A `Map` or a `Date` would lose its content in silence. */
export const isMapValue = (value: unknown): value is Members =>
  Object.prototype.toString.call(value) === "[object Object]";

/** A map's value has no prototype, so that `constructor` and `__proto__` are keys like any other. */
export const emptyMap = (): Members => Object.create(null) as Members;

/** A map with the same keys and converted items. */
export function mapOf(source: Members, convert: (item: unknown, key: string) => unknown): Members {
  const map = emptyMap();
  for (const key of Object.keys(source)) map[key] = convert(source[key], key);
  return map;
}

/** What an object has under a key, and never what it inherits. */
export const ownItem = (source: unknown, key: string): unknown =>
  isObject(source) && Object.hasOwn(source, key) ? source[key] : undefined;
