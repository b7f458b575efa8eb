/** What `readOnly` and `secret` mean for a state that comes from outside the service. */
import { isObject, mapOf, memberNamed, ownItem, type Members } from "../compile.js";
import { defaultValue } from "../defaults.js";
import { DataError, within, type Path } from "../error.js";
import { toJson } from "../json.js";
import { declarationOf, type Declaration, type Type } from "../type.js";
import { isMask, MASK } from "./mask.js";
import { fieldNamed, holdsReadOnly, holdsSecrets } from "./options.js";
import { writableType } from "./projection.js";
import { redact } from "./secrets.js";

/** The first read-only field that parsed JSON names, if any. `current` tells a union's member where the JSON does not. */
export function readOnlyFieldIn(type: Type, json: unknown, current?: unknown): Path | undefined {
  const declaration = declarationOf(type);
  if (declaration.readOnly) return [];
  if (!holdsReadOnly(type) || typeof json !== "object" || json === null) return undefined;
  if (declaration.kind === "optional") return readOnlyFieldIn(declaration.inner, json, current);
  const old = isObject(current) ? current : {};
  const struct =
    declaration.kind === "union" ? memberNamed(declaration, (json as Members).$type ?? old.$type) : declaration;
  for (const [key, part] of Object.entries(json)) {
    const name = struct?.kind === "struct" ? fieldNamed(struct, key) : key;
    const inner = struct?.kind === "struct" ? name && struct.fields[name] : "item" in declaration && declaration.item;
    const path = inner && readOnlyFieldIn(inner, part, ownItem(old, name!));
    if (path) return [Array.isArray(json) ? Number(key) : key, ...path];
  }
  return undefined;
}

/**
 * The valid state `given`, with the read-only fields of `current`, and its secrets wherever `given` has a mask. The
 * result shares parts with both. A mask that stands for no secret throws a DataError, unless `takesMasks`.
 */
export function keepProtected(type: Type, given: unknown, current: unknown, takesMasks = false): unknown {
  return restore(type, given, current, { keepsReadOnly: true, takesMasks });
}

/** Like `keepProtected`, for the editor of a state file, whose author may set read-only fields too. */
export function keepSecrets(type: Type, given: unknown, current: unknown): unknown {
  return restore(type, given, current, { keepsReadOnly: false, takesMasks: false });
}

function restore(
  type: Type,
  given: unknown,
  current: unknown,
  rules: { keepsReadOnly: boolean; takesMasks: boolean },
): unknown {
  function keep(declaration: Declaration, value: unknown, old: unknown): unknown {
    if (declaration.readOnly && rules.keepsReadOnly) return old ?? defaultValue(declaration);
    if (value === undefined || !(holdsReadOnly(declaration) || holdsSecrets(declaration))) return value;
    switch (declaration.kind) {
      case "optional":
        return keep(declaration.inner, value, old);
      case "list": {
        const origins = originsOf(declaration.item, value as unknown[], Array.isArray(old) ? old : []);
        return (value as unknown[]).map((item, at) => keepPart(at, declaration.item, item, origins[at]));
      }
      case "map":
        return mapOf(value as Members, (item, key) => keepPart(key, declaration.item, item, ownItem(old, key)));
      case "union": {
        const { $type } = value as Members;
        return keep(memberNamed(declaration, $type)!, value, ownItem(old, "$type") === $type ? old : undefined);
      }
      case "struct": {
        const kept = { ...(value as Members) };
        for (const [name, field] of Object.entries(declaration.fields)) {
          kept[name] = keepPart(name, field, kept[name], ownItem(old, name));
          if (kept[name] === undefined) delete kept[name];
        }
        return kept;
      }
      default:
        if (!isMask(value)) return value;
        if ((old as string | Uint8Array | undefined)?.length) return old;
        if (rules.takesMasks) return value;
        throw new DataError(`${MASK} keeps a secret, but none is known to belong here; send the secret itself`);
    }
  }
  function keepPart(step: string | number, declaration: Declaration, value: unknown, old: unknown): unknown {
    try {
      return keep(declaration, value, old);
    } catch (error) {
      throw within(step, error);
    }
  }
  return keep(declarationOf(type), given, current);
}

/**
 * The old item that each new one continues. An item is known by what a writer sees of it, so that a secret follows its
 * item when others are removed or moved. An edited item is known by its place, if the items around it have kept theirs.
 */
function originsOf(item: Declaration, items: readonly unknown[], old: readonly unknown[]): unknown[] {
  const visible = writableType(item);
  const lookOf = (value: unknown): string => {
    try {
      return toJson(visible, redact(visible, value));
    } catch {
      // An old item that breaks its type matches none.
      return "";
    }
  };
  const [before, after] = [old, items].map((list) => {
    const places = new Map<string, number[]>();
    list.map(lookOf).forEach((look, at) => places.get(look)?.push(at) ?? places.set(look, [at]));
    return places;
  });
  const origins = new Array<number | undefined>(items.length).fill(undefined);
  for (const [look, places] of after!) {
    const alike = before!.get(look) ?? [];
    // If one of several that look alike has gone, nothing tells which.
    if (places.length >= alike.length) places.forEach((at, nth) => (origins[at] = alike[nth]));
  }
  const isInPlace = items.length >= old.length && origins.every((origin, at) => origin === undefined || origin === at);
  return origins.map((origin, at) => (isInPlace ? old[at] : origin === undefined ? undefined : old[origin]));
}
