/** Finds and masks the secrets in a value. A part of the wrong kind is passed over, for a codec to refuse. */
import { isObject, mapOf, memberNamed } from "../compile.js";
import type { Path } from "../error.js";
import { declarationOf, type Declaration, type Type } from "../type.js";
import { isMask, MASK, maskFor } from "./mask.js";
import { fieldNamed, holdsSecrets } from "./options.js";

type Secret = string | Uint8Array;
type Visit = (secret: Secret, declaration: Declaration, path: Path) => unknown;

/** A shorter secret is not sought in text, where it would match parts of ordinary words and numbers. */
const MIN_SOUGHT_LENGTH = 4;

/** Rebuilds the parts of a value that lead to secrets, and shares the rest. */
function mapSecrets(declaration: Declaration, given: unknown, visit: Visit, path: Path = []): unknown {
  if (!holdsSecrets(declaration)) return given;
  const value = given ?? declaration.default ?? given;
  if (declaration.kind === "optional") return mapSecrets(declaration.inner, value, visit, path);
  if (declaration.kind === "string" || declaration.kind === "bytes") {
    const isSet = (typeof value === "string" || value instanceof Uint8Array) && value.length > 0;
    return isSet ? visit(value, declaration, path) : value;
  }
  if (declaration.kind === "list" && Array.isArray(value)) {
    return value.map((item, at) => mapSecrets(declaration.item, item, visit, [...path, at]));
  }
  if (!isObject(value)) return value;
  if (declaration.kind === "map")
    return mapOf(value, (item, key) => mapSecrets(declaration.item, item, visit, [...path, key]));
  const struct = declaration.kind === "union" ? memberNamed(declaration, value.$type) : declaration;
  if (struct?.kind !== "struct") return value;
  const rebuilt = { ...value };
  for (const [name, field] of Object.entries(struct.fields)) {
    const part = mapSecrets(field, value[name], visit, [...path, name]);
    if (part !== undefined) rebuilt[name] = part;
  }
  return rebuilt;
}

/** The value with a mask for each secret that is not empty. It shares its other parts with `value`. */
export const redact = (type: Type, value: unknown): unknown =>
  mapSecrets(declarationOf(type), value, (_, declaration) => maskFor(declaration));

/** Where the value first has a mask in place of a secret, if it does. */
export function pathOfMask(type: Type, value: unknown): Path | undefined {
  let found: Path | undefined;
  mapSecrets(declarationOf(type), value, (secret, _, path) => isMask(secret) && (found ??= path));
  return found;
}

/** The value's secret strings, for `scrub`. */
export function secretsIn(type: Type, value: unknown): string[] {
  const secrets: string[] = [];
  mapSecrets(
    declarationOf(type),
    value,
    (secret) => typeof secret === "string" && secret !== MASK && secrets.push(secret),
  );
  return secrets.filter(({ length }) => length >= MIN_SOUGHT_LENGTH);
}

/** Masks secrets in free text, also where they are spelt as in JSON or in a URL. */
export function scrub(text: string, secrets: readonly string[]): string {
  const spellings = secrets.flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), ...inUrl(secret)]);
  // The longest goes first, or a secret that begins with another would keep its tail.
  return spellings.sort((a, b) => b.length - a.length).reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

function inUrl(secret: string): string[] {
  try {
    return [encodeURIComponent(secret)];
  } catch {
    // Half a surrogate pair has no spelling in a URL.
    return [];
  }
}

/**
 * Masks the secrets in JSON text that gives some of a type's fields. Whatever does not fit the type is masked too,
 * since it may be a secret under a misspelt name.
 */
export function redactJson(type: Type, text: string): string {
  if (!holdsSecrets(type)) return text;
  try {
    return JSON.stringify(redactParsed(declarationOf(type), JSON.parse(text)));
  } catch {
    return MASK;
  }
}

function redactParsed(declaration: Declaration | undefined, json: unknown): unknown {
  if (declaration === undefined) return MASK;
  if (!holdsSecrets(declaration) || json === null || json === "") return json;
  if (declaration.kind === "optional") return redactParsed(declaration.inner, json);
  if (declaration.kind === "list" && Array.isArray(json))
    return json.map((item) => redactParsed(declaration.item, item));
  // A value of the wrong kind stays one, so that a replay refuses it as the service did.
  if (declaration.kind === "string") return typeof json === "string" ? MASK : false;
  if (declaration.kind === "bytes") return typeof json === "string" ? btoa(MASK) : false;
  if (!isObject(json) || declaration.kind === "list") return false;
  if (declaration.kind === "map") return mapOf(json, (item) => redactParsed(declaration.item, item));
  const structs =
    declaration.kind === "union" ? declaration.members : declaration.kind === "struct" ? [declaration] : [];
  return mapOf(json, (part, name) => {
    const fields = structs.flatMap((struct) => struct.fields[fieldNamed(struct, name) ?? ""] ?? []);
    return name === "$type" ? part : redactParsed(fields.find(holdsSecrets) ?? fields[0], part);
  });
}
