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
