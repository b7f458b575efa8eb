/** Says how an output of the current code differs from a recorded one. */
import { isDeepStrictEqual } from "node:util";
import { isObject } from "../../data/compile.js";
import { fromJson, toJson } from "../../data/json.js";
import type { Type } from "../../data/type.js";
import type { Entry } from "../record/entry.js";

export interface Output extends Entry {
  readonly type?: Type | undefined;
}

export interface Mismatch {
  /** The path of the differing field, such as "Wheels[1].Power". Empty if the entries differ as a whole. */
  readonly field: string;
  readonly recorded: unknown;
  readonly now: unknown;
}

const IDENTITY = ["kind", "op", "peer", "for", "of"] as const;
const DETAILS = ["ms", "contract", "headers", "filter", "fault", "unwritable"] as const;

function firstMismatch(field: string, recorded: unknown, now: unknown): Mismatch | undefined {
  if (isDeepStrictEqual(recorded, now)) return undefined;
  if (Array.isArray(recorded) && Array.isArray(now)) {
    for (let i = 0; i < Math.max(recorded.length, now.length); i++) {
      const mismatch = firstMismatch(`${field}[${i}]`, recorded[i], now[i]);
      if (mismatch !== undefined) return mismatch;
    }
  }
  if (!isObject(recorded) || !isObject(now)) return { field, recorded, now };
  for (const name of new Set([...Object.keys(recorded), ...Object.keys(now)])) {
    const mismatch = firstMismatch(field === "" ? name : `${field}.${name}`, recorded[name], now[name]);
    if (mismatch !== undefined) return mismatch;
  }
  return undefined;
}

/**
 * Converts a recorded body to the current type: a field added since gets its default, and a removed field is ignored.
 */
function refitted(body: unknown, type: Type | undefined): unknown {
  try {
    return type === undefined ? body : JSON.parse(toJson(type, fromJson(type, body, { lenient: true })));
  } catch {
    return body;
  }
}

export function compare(recorded: Entry, now: Output): Mismatch | undefined {
  if (IDENTITY.some((name) => recorded[name] !== now[name])) return { field: "", recorded, now };
  for (const name of DETAILS) {
    const mismatch = firstMismatch(name, recorded[name], now[name]);
    if (mismatch !== undefined) return mismatch;
  }
  return isDeepStrictEqual(recorded.body, now.body)
    ? undefined
    : firstMismatch("", refitted(recorded.body, now.type), now.body);
}
