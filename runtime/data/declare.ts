/**
 * Turns what a user wrote into a declaration that the codecs can trust, or throws a TypeError that says why not.
 * A declaration is frozen and has its own copies of the fields, members and default that it was given.
 */

import { isObject, type Members } from "./compile.js";
import { show } from "./error.js";
import { formerNameClash, settleFieldOptions } from "./fields/options.js";
import { didYouMean, listed, mismatch } from "./messages.js";
import { plainCopy } from "./plain-copy.js";
import { problemWith } from "./problem.js";
import type { ChoiceDeclaration, Declaration, StructDeclaration, UnionDeclaration } from "./type.js";

type Kind = Declaration["kind"];
export type Shape = Members & { readonly kind: Kind };

const RANGE = ["minimum", "maximum"];
const COMMON_OPTIONS = ["default", "description", "unit", "readOnly", "transient", "secret", "formerly"];
const OWN_OPTIONS: Record<Kind, readonly string[]> = {
  int: RANGE,
  long: RANGE,
  float: RANGE,
  double: RANGE,
  string: ["minLength", "maxLength", "pattern", "xml"],
  list: ["minItems", "maxItems"],
  map: [],
  struct: ["namespace"],
  bool: [],
  dateTime: [],
  bytes: [],
  enum: [],
  flags: [],
  optional: [],
  union: [],
};

const NAME_START =
  "A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u2070-\\u218F\\u2C00-\\u2FEF" +
  "\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD";
const XML_NAME = new RegExp(`^[${NAME_START}][\\u0300-\\u036F${NAME_START}\\d.\\xB7-]*$`);
const NAME_RULE = 'use letters, digits, "_", "-" and ".", and start with a letter or "_"';

/** `shape` is the kind with its name and parts; `options` are the user's. */
export function declare<T>(shape: Shape, options: object = {}): T {
  const draft: Members = { ...shape };
  const declaration = draft as unknown as Declaration;
  const problem =
    takeOptions(draft, shape.kind, options) ??
    inShape(declaration) ??
    inFormerly(draft) ??
    settleFieldOptions(draft) ??
    inDefault(declaration);
  if (problem !== undefined) {
    throw new TypeError(`t.${shape.kind}(${typeof draft.name === "string" ? show(draft.name) : ""}): ${problem}`);
  }
  if ("fields" in declaration) draft.fields = Object.freeze({ ...declaration.fields });
  if ("members" in declaration) draft.members = Object.freeze([...declaration.members]);
  if (draft.default !== undefined) draft.default = plainCopy(declaration, draft.default);
  return Object.freeze(draft) as T;
}

/** The same type with other options. */
export function redeclare<T>(type: unknown, options: object): T {
  if (!isType(type)) throw new TypeError(`t.field(): ${notAType("the first argument", type)}`);
  return declare({ ...type }, options);
}

export function extend<T>(base: unknown, name: string, fields: object, options?: object): T {
  const refusal = (problem: string) => new TypeError(`t.extend(${show(name)}): ${problem}`);
  if (!isType(base) || base.kind !== "struct") throw refusal("the first argument must be the struct to extend");
  const own = declare<StructDeclaration>({ kind: "struct", name, fields }).fields;
  const repeated = Object.keys(own).find((field) => Object.hasOwn(base.fields, field));
  if (repeated !== undefined) throw refusal(`${base.name} has a field ${repeated} already`);
  return declare({ kind: "struct", name, base, fields: { ...base.fields, ...own } }, options);
}

const isType = (value: unknown): value is Declaration =>
  isObject(value) &&
  Object.hasOwn(value, "kind") &&
  typeof value.kind === "string" &&
  Object.hasOwn(OWN_OPTIONS, value.kind);

function notAType(what: string, value: unknown): string {
  const hint = typeof value === "function" ? "call it, as in t.int()" : undefined;
  return mismatch(`${what} to be a type made with t`, value, hint);
}

function takeOptions(draft: Members, kind: Kind, options: unknown) {
  if (!isObject(options)) return mismatch("options, such as { default: … }", options);
  const known = [...COMMON_OPTIONS, ...OWN_OPTIONS[kind]];
  for (const [name, value] of Object.entries(options)) {
    if (!known.includes(name)) {
      return `there is no option ${show(name)}; ${didYouMean(name, known) ?? `there are ${listed(known)}`}`;
    }
    if (value === undefined) continue;
    const isText = name === "description" || name === "unit" || name === "namespace" || name === "pattern";
    if (isText && typeof value !== "string") return mismatch(`${name} to be a string`, value);
    const isFlag = name === "readOnly" || name === "transient" || name === "secret";
    if (isFlag && typeof value !== "boolean") return mismatch(`${name} to be true or false`, value);
    draft[name] = value;
  }
  return undefined;
}

function inFormerly(draft: Members) {
  const { formerly } = draft;
  if (formerly === undefined) return undefined;
  if (!Array.isArray(formerly)) return mismatch('formerly to be a list of names, such as ["Target"]', formerly);
  const wrong = (formerly as unknown[]).findIndex(
    (name) => typeof name !== "string" || !XML_NAME.test(name) || name in Object.prototype,
  );
  if (wrong >= 0) return `formerly: ${show(formerly[wrong])} cannot have been the name of a field`;
  draft.formerly = Object.freeze([...(formerly as string[])]);
  return undefined;
}

function inDefault(declaration: Declaration) {
  if (declaration.default === undefined) return undefined;
  if (declaration.kind === "optional") return "with a default it could never be absent; keep one of the two";
  const problem = problemWith(declaration, declaration.default);
  return problem && `the default does not fit: ${problem}`;
}

function inShape(declaration: Declaration): string | undefined {
  switch (declaration.kind) {
    case "int":
    case "long":
    case "float":
    case "double":
      return inBounds(declaration, "minimum", "maximum", { kind: declaration.kind });
    case "string":
      if (![undefined, "name", "namespace", "rest"].includes(declaration.xml)) {
        return mismatch('xml to be "name", "namespace" or "rest"', declaration.xml);
      }
      return inBounds(declaration, "minLength", "maxLength", COUNT) ?? inPattern(declaration.pattern);
    case "list":
      if (!isType(declaration.item)) return notAType("the item", declaration.item);
      if (declaration.item.kind === "optional") return "items cannot be optional; leave absent ones out of the list";
      return inBounds(declaration, "minItems", "maxItems", COUNT);
    case "map":
      if (!isType(declaration.item)) return notAType("the item", declaration.item);
      return declaration.item.kind === "optional"
        ? "items cannot be optional; leave absent ones out of the map"
        : undefined;
    case "optional":
      if (!isType(declaration.inner)) return notAType("its argument", declaration.inner);
      return declaration.inner.kind === "optional" ? "the type is optional already" : undefined;
    case "enum":
    case "flags":
    case "union":
      return inName("the name", declaration.name) ?? inMembers(declaration);
    case "struct":
      return inName("the name", declaration.name) ?? inFields(declaration) ?? formerNameClash(declaration);
    default:
      return undefined;
  }
}

const COUNT: Declaration = { kind: "int", minimum: 0 };

function inBounds<Key extends string>(
  bounds: { readonly [K in Key]?: number | bigint },
  lower: Key,
  upper: Key,
  bound: Declaration,
) {
  for (const key of [lower, upper]) {
    if (bounds[key] === undefined) continue;
    const problem = Number.isNaN(bounds[key]) ? mismatch("a number", NaN) : problemWith(bound, bounds[key]);
    if (problem !== undefined) return `${key}: ${problem}`;
  }
  const [least = -Infinity, most = Infinity] = [bounds[lower], bounds[upper]];
  return least > most ? `${lower} ${least} is above ${upper} ${most}` : undefined;
}

function inPattern(pattern = "") {
  try {
    new RegExp(pattern, "u");
    return undefined;
  } catch (error) {
    return `pattern: ${(error as Error).message}`;
  }
}

function inName(what: string, name: unknown) {
  if (typeof name !== "string") return mismatch(`${what} as the first argument`, name);
  return XML_NAME.test(name) ? undefined : `${what} ${show(name)} is not an XML name; ${NAME_RULE}`;
}

function inMembers({ kind, members }: ChoiceDeclaration | UnionDeclaration) {
  if (!Array.isArray(members) || members.length === 0) return mismatch("a list of at least one member", members);
  const seen = new Set<unknown>();
  for (const member of members as unknown[]) {
    let name = member;
    if (kind === "union") {
      if (!isType(member)) return notAType("each member", member);
      if (member.kind !== "struct") return `expected each member to be a struct, but one is t.${member.kind}`;
      name = member.name;
    } else if (typeof member !== "string" || member === "" || member !== member.trim()) {
      return mismatch("each member to be a name with no space around it", member);
    } else if (kind === "flags" && /[\s,]/.test(member)) {
      return `the member ${show(member)} holds a space or a comma, which stand between flags in XML`;
    }
    if (seen.has(name)) return `the member ${show(name)} appears twice`;
    seen.add(name);
  }
  return undefined;
}

function inFields({ fields }: StructDeclaration) {
  if (!isObject(fields) || isType(fields)) return mismatch("fields, such as { Count: t.int() }", fields);
  // In a literal, `__proto__: t.int()` makes no field: it sets the prototype.
  const names = isType(Object.getPrototypeOf(fields)) ? ["__proto__"] : Object.keys(fields);
  for (const name of names) {
    if (name in Object.prototype) return `the field name ${show(name)} belongs to every JavaScript object; rename it`;
    const problem = inName("the field name", name);
    if (problem !== undefined) return problem;
    if (!isType(fields[name])) return notAType(`the field ${name}`, fields[name]);
  }
  return undefined;
}
