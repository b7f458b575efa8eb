/** The rules for declaring `readOnly`, `transient`, `secret` and `formerly`, and where a type has them. */
import { oncePerType, type Members } from "../compile.js";
import type { Declaration, StructDeclaration, Type } from "../type.js";

/** These say something about a struct's field, whereas `secret` says something about a value. */
const OF_A_FIELD = ["readOnly", "transient", "formerly"] as const;

/**
 * Moves each option to where the codecs look for it: those of a field from an optional's inner type to the optional,
 * and `secret` down to the string or the bytes. Returns the problem, if an option cannot apply.
 */
export function settleFieldOptions(draft: Members): string | undefined {
  const declaration = draft as unknown as Declaration;
  if (declaration.kind === "optional") {
    for (const name of OF_A_FIELD) if (declaration.inner[name] !== undefined) draft[name] ??= declaration.inner[name];
  } else if ("item" in declaration) {
    const misplaced = OF_A_FIELD.find((name) => declaration.item[name]);
    if (misplaced !== undefined)
      return `${misplaced} is for a field, so give it to the ${declaration.kind}, not to its item`;
  }
  if (!declaration.secret) return undefined;
  const { kind } = coreOf(declaration);
  if (kind === "struct" || kind === "union") return `a ${kind} cannot be secret as a whole; mark its fields`;
  if (kind !== "string" && kind !== "bytes") {
    return `only a string or bytes can be secret, since no ${kind} could stand for a hidden one; declare it with t.string`;
  }
  Object.assign(draft, asSecret(declaration));
  return undefined;
}

function asSecret(declaration: Declaration): Declaration {
  if (declaration.kind === "optional") return Object.freeze({ ...declaration, inner: asSecret(declaration.inner) });
  if ("item" in declaration) return Object.freeze({ ...declaration, item: asSecret(declaration.item) });
  return Object.freeze({ ...declaration, secret: true });
}

/** The type inside any optionals, lists and maps. */
const coreOf = (declaration: Declaration): Declaration =>
  declaration.kind === "optional"
    ? coreOf(declaration.inner)
    : "item" in declaration
      ? coreOf(declaration.item)
      : declaration;

/** Whether a type is a secret, or an optional, list or map of secrets. */
export const isSecret = (declaration: Declaration): boolean => coreOf(declaration).secret === true;

/** The problem with a struct in which one name would fill two fields. */
export function formerNameClash({ fields }: StructDeclaration): string | undefined {
  const owners = new Map(Object.keys(fields).map((name) => [name, name]));
  for (const [name, { formerly = [] }] of Object.entries(fields)) {
    for (const former of formerly) {
      if (owners.has(former))
        return `${name} cannot be formerly "${former}", since that name fills ${owners.get(former)}`;
      owners.set(former, name);
    }
  }
  return undefined;
}

/** The present name of the field that has, or once had, the name `given`. */
export function fieldNamed({ fields }: StructDeclaration, given: string): string | undefined {
  if (Object.hasOwn(fields, given)) return given;
  for (const name in fields) if (fields[name]!.formerly?.includes(given)) return name;
  return undefined;
}

function partsOf(declaration: Declaration): readonly Declaration[] {
  if (declaration.kind === "struct") return Object.values(declaration.fields);
  if (declaration.kind === "union") return declaration.members;
  return declaration.kind === "optional" ? [declaration.inner] : "item" in declaration ? [declaration.item] : [];
}

function holding(test: (declaration: Declaration) => boolean | undefined): (type: Type) => boolean {
  const holds: (type: Type) => boolean = oncePerType(
    (declaration) => test(declaration) === true || partsOf(declaration).some(holds),
  );
  return holds;
}

/** Whether a type has a secret at any depth. */
export const holdsSecrets = holding(({ secret }) => secret);
/** Whether a type has a read-only field at any depth. */
export const holdsReadOnly = holding(({ readOnly }) => readOnly);
/** Whether a type has a transient field at any depth. */
export const holdsTransient = holding(({ transient }) => transient);
/** Whether a type has a map at any depth. */
export const holdsMaps = holding(({ kind }) => kind === "map");

/** A field's options in words, for descriptions and hints. */
export function optionWords(field: Declaration): string[] {
  const { readOnly, transient, formerly = [] } = field;
  const words = [readOnly && "read-only", transient && "not saved", isSecret(field) && "secret"];
  return [...words.filter((word) => typeof word === "string"), ...formerly.map((name) => `formerly ${name}`)];
}
