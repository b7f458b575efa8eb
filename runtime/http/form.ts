/**
 * Reads URL-encoded forms: `Pose.X=1`, `Tags=a&Tags=b`, `Wheels[0].Radius=2`, or JSON as the value of a list or a
 * struct. A page sends a fingerprint of what each control first showed, and a control that still matches it does not
 * count as given. So a page never writes back a stale value that its user did not touch.
 */
import { hash } from "node:crypto";
import { isObject, memberNamed } from "../data/compile.js";
import { atPath, DataError, show, within, type Path } from "../data/error.js";
import { fieldNamed, holdsSecrets } from "../data/fields/options.js";
import { toJson } from "../data/json.js";
import { expectation, unknownField, unknownTag } from "../data/messages.js";
import { ambiguityIn, parseScalar } from "../data/scalar-text.js";
import { declarationOf } from "../data/type.js";
import type { Declaration, ListDeclaration, StructDeclaration, Type } from "../data/type.js";
import { badRequest } from "./faults.js";
import { objectJson, parseJson } from "./json-text.js";
import { MAX_FORM_FIELDS, MAX_NESTING } from "./limits.js";

const MAX_WARNINGS = 5;

/** The values given under each name. */
export type Form = ReadonlyMap<string, readonly string[]>;

/** Goes before a control's name to name its fingerprint. */
export const SHOWN = "$shown.";

/** Goes before a map's name to name the keys that its control first showed, as a JSON list. */
export const SHOWN_KEYS = "$keys.";

/** Browsers send every line end as CRLF. */
const withPlainLineEnds = (text: string): string => text.replace(/\r\n?/g, "\n");

export const fingerprint = (values: readonly string[]): string =>
  hash("sha1", values.map(withPlainLineEnds).join("\0"), "base64url");

function unescape(text: string): string {
  try {
    return decodeURIComponent(text.replaceAll("+", " "));
  } catch {
    throw badRequest(`${show(text)} is not URL-encoded UTF-8. Write a percent sign as %25.`);
  }
}

export function formPairs(text: string): [name: string, value: string][] {
  const pairs = text.split("&", MAX_FORM_FIELDS + 1);
  if (pairs.length > MAX_FORM_FIELDS) throw badRequest(`A form may have ${MAX_FORM_FIELDS} fields. Send JSON instead.`);
  return pairs.filter(Boolean).map((pair) => {
    const at = pair.indexOf("=");
    if (at < 0) throw badRequest(`${show(pair)} has no value. Write Name=value, and an & inside a value as %26.`);
    return [unescape(pair.slice(0, at)), unescape(pair.slice(at + 1))];
  });
}

export function readForm(text: string): Form {
  const all = new Map<string, string[]>();
  for (const [name, value] of formPairs(text.trim())) {
    if (!all.has(name)) all.set(name, []);
    all.get(name)!.push(value);
  }
  const given = new Map<string, string[]>();
  for (const [name, values] of all) {
    if (name.startsWith(SHOWN) || name.startsWith(SHOWN_KEYS)) continue;
    const shown = all.get(SHOWN + name)?.[0];
    if (shown === undefined) given.set(name, values);
    else if (shown !== fingerprint(values))
      given.set(
        name,
        values.map((value) => withRemovals(withPlainLineEnds(value), all.get(SHOWN_KEYS + name)?.[0])),
      );
  }
  return given;
}

/** A map keeps the keys that are not given, so a key that was deleted from its box must be given as null. */
function withRemovals(text: string, shownKeys: string | undefined): string {
  if (shownKeys === undefined) return text;
  try {
    const [keys, map] = [parseJson(shownKeys), parseJson(text.trim() || "{}")];
    if (!Array.isArray(keys) || !isObject(map)) return text;
    const removals = keys
      .filter((key) => !Object.hasOwn(map, key as string))
      .map((key) => `${JSON.stringify(key)}:null`);
    if (removals.length === 0) return text;
    return `{${[text.trim().slice(1, -1).trim(), ...removals].filter(Boolean).join(",")}}`;
  } catch {
    // The mistake is reported when the field is read.
    return text;
  }
}

/** A warning for each value that is taken, but perhaps not as it was meant. */
export function warningsOn(type: Type, form: Form): string[] {
  function at(declaration: Declaration, { values, below }: Branch, path: Path): string[] {
    if (declaration.kind === "optional") return at(declaration.inner, { values, below }, path);
    if (declaration.kind === "union")
      return declaration.members.flatMap((member) => at(member, { values, below }, path));
    const leaf = declaration.kind === "list" ? declaration.item : declaration;
    const own = values.flatMap((text) => ambiguityIn(leaf, text) ?? []).map((warning) => atPath(path, warning));
    const inner = [...below].flatMap(([step, branch]) => {
      const part =
        declaration.kind === "struct"
          ? declaration.fields[fieldNamed(declaration, step) ?? ""]
          : "item" in declaration && declaration.item;
      return part ? at(part, branch, [...path, step]) : [];
    });
    return [...own, ...inner];
  }
  return [...new Set(at(declarationOf(type), treeOf(form), []))].slice(0, MAX_WARNINGS);
}

/** What a form gives at one name, or below it. */
interface Branch {
  values: readonly string[];
  readonly below: Map<string, Branch>;
}

function treeOf(form: Form): Branch {
  const root: Branch = { values: [], below: new Map() };
  for (const [name, values] of form) {
    const steps = name
      .replace(/\[\]$/, "")
      .replaceAll("]", "")
      .split(/[.[]/, MAX_NESTING + 1);
    if (steps.length > MAX_NESTING) throw new DataError(`${show(name)} is nested deeper than ${MAX_NESTING} levels`);
    let branch = root;
    for (const step of steps) {
      if (!branch.below.has(step)) branch.below.set(step, { values: [], below: new Map() });
      branch = branch.below.get(step)!;
    }
    branch.values = [...branch.values, ...values];
  }
  return root;
}

/** The given fields as JSON text. Throws a DataError. */
export function formJson(type: Type, form: Form): string {
  return form.size === 0 ? "{}" : jsonOf(declarationOf(type), treeOf(form));
}

function jsonOf(declaration: Declaration, branch: Branch): string {
  const { values, below } = branch;
  if (values.length > 0 && below.size > 0) throw new DataError("is given both whole and in parts; keep one");
  switch (declaration.kind) {
    case "optional":
      return values.length === 1 && values[0] === "" ? "null" : jsonOf(declaration.inner, branch);
    case "list":
      return listJson(declaration, branch);
    case "map":
      if (below.size === 0) return values.join("").trim() === "" ? "{}" : checkedJson(declaration, only(values));
      return objectJson([...below].map(([key, item]) => [key, part(key, declaration.item, item)]));
    case "struct":
      return below.size === 0 ? checkedJson(declaration, only(values)) : objectJson(membersOf(declaration, [...below]));
    case "union": {
      if (below.size === 0) return checkedJson(declaration, only(values));
      const tag = below.get("$type")?.values[0];
      const member = memberNamed(declaration, tag);
      if (member === undefined) throw new DataError(unknownTag(declaration, tag));
      const fields = [...below].filter(([name]) => name !== "$type");
      return objectJson([["$type", JSON.stringify(tag)], ...membersOf(member, fields)]);
    }
    default:
      if (below.size > 0) throw new DataError(`has no parts; expected ${expectation(declaration)}`);
      return toJson(declaration, parseScalar(declaration, scalarText(declaration, values)));
  }
}

function scalarText({ kind }: Declaration, values: readonly string[]): string {
  if (kind === "flags") return values.join(" ");
  // A checkbox that is off sends nothing, so pages put a hidden "false" before it.
  if (kind === "bool") return values.at(-1) === "on" ? "true" : values.at(-1)!;
  return only(values);
}

function only(values: readonly string[]): string {
  if (values.length > 1) throw new DataError("is given more than once; keep one");
  return values[0]!;
}

function checkedJson(declaration: Declaration, text: string): string {
  try {
    parseJson(text);
  } catch (error) {
    throw holdsSecrets(declaration)
      ? new DataError("is not valid JSON; it is not quoted, since it may hold a secret")
      : error;
  }
  return text;
}

function part(step: string | number, declaration: Declaration, branch: Branch): string {
  try {
    return jsonOf(declaration, branch);
  } catch (error) {
    throw within(step, error);
  }
}

function membersOf(struct: StructDeclaration, given: [string, Branch][]): [string, string][] {
  return given.map(([name, branch]) => {
    const field = fieldNamed(struct, name);
    if (field === undefined) throw new DataError(unknownField(struct, name));
    return [name, part(name, struct.fields[field]!, branch)];
  });
}

function listJson({ item }: ListDeclaration, { values, below }: Branch): string {
  if (values.length === 1 && values[0]!.trim() === "") return "[]";
  if (values.length === 1 && values[0]!.trimStart().startsWith("[")) return checkedJson(item, values[0]!);
  const items = Array.from({ length: values.length + below.size }, (_, index) => {
    const branch = below.size === 0 ? { values: [values[index]!], below } : below.get(String(index));
    if (branch === undefined) throw new DataError(`has no item ${index}; a list is given whole, numbered from 0`);
    return part(index, item, branch);
  });
  return `[${items.join(",")}]`;
}
