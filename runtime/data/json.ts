/**
 * The JSON form. Every valid value survives it exactly: non-finite numbers are "NaN", "INF" and "-INF", -0 keeps its
 * sign, longs are strings, bytes are base64, and an absent optional is left out.
 */

import { fromBase64, toBase64 } from "./base64.js";
import { isMapValue, isObject, oncePerType, type Members } from "./compile.js";
import { formatJsonDateTime, isDateTime, parseDateTime } from "./date-time.js";
import { DataError, within } from "./error.js";
import { missingField, wrongKindOf, unknownTag } from "./messages.js";
import { readersOf, refuse } from "./reader.js";
import type { Declaration, StructDeclaration, Type } from "./type.js";

/** Writes the declared fields, with declared defaults for those left out. A wrong kind throws a DataError. */
export function toJson(type: Type, value: unknown): string {
  return writerFor(type)(value);
}

export interface FromJsonOptions {
  /** A valid value that supplies missing fields, through nested structs. Lists are replaced whole. A map keeps its other keys, and null removes one. */
  readonly onto?: unknown;
  /** Ignores unknown fields and defaults missing ones. */
  readonly lenient?: boolean;
}

/**
 * A fresh value from parsed JSON, in which null is an absent optional. Throws a DataError for a wrong kind, an unknown
 * field, or a missing one without a declared default. Ranges are not checked.
 */
export function fromJson(type: Type, json: unknown, options?: FromJsonOptions): unknown {
  return readerFor(type)(json, options?.lenient ?? false, options?.onto);
}

const NON_FINITE = new Map<unknown, number>([
  ["NaN", NaN],
  ["INF", Infinity],
  ["-INF", -Infinity],
]);

const readerFor = readersOf({
  int: (json) => (Number.isInteger(json) ? json : refuse("a whole number", json)),
  double: (json) => (typeof json === "number" ? json : (NON_FINITE.get(json) ?? refuse("a number", json))),
  // A bare number beyond 2^53 has already lost digits in JSON.parse.
  long: (json) =>
    (typeof json === "string" && /^-?\d{1,30}$/.test(json)) || Number.isSafeInteger(json)
      ? BigInt(json as string | number)
      : refuse('a whole number in quotes, such as "5"', json),
  dateTime: (json) =>
    (typeof json === "string" && parseDateTime(json)) ||
    refuse('a date and time that exists, such as "2026-12-31T23:59:00Z"', json),
  bytes: (json) => (typeof json === "string" && fromBase64(json)) || refuse("a base64 string", json),
});

type Writer = (value: unknown) => string;

const writerFor: (type: Type) => Writer = oncePerType(compileWriter);

// Kinds are checked because a service can put anything in its state, and the result must be JSON all the same.
function compileWriter(declaration: Declaration): Writer {
  const wrongKind = (value: unknown): never => {
    throw new DataError(wrongKindOf(declaration, value));
  };
  switch (declaration.kind) {
    case "int":
    case "float":
    case "double":
      return (value) => (typeof value === "number" ? writeNumber(value) : wrongKind(value));
    case "long":
      return (value) => (typeof value === "bigint" ? `"${value}"` : refuse("a bigint, such as 5n", value));
    case "bool":
      return (value) => (value === true ? "true" : value === false ? "false" : wrongKind(value));
    case "string":
    case "enum":
      return (value) => (typeof value === "string" ? writeString(value) : wrongKind(value));
    case "dateTime":
      return (value) => (isDateTime(value) ? `"${formatJsonDateTime(value)}"` : wrongKind(value));
    case "bytes":
      return (value) => (value instanceof Uint8Array ? `"${toBase64(value)}"` : wrongKind(value));
    case "optional": {
      const write = writerFor(declaration.inner);
      return (value) => (value === undefined ? "null" : write(value));
    }
    case "flags": {
      const write = compileWriter({ kind: "string" });
      return (value) => (Array.isArray(value) ? writeItems(write, value) : wrongKind(value));
    }
    case "list": {
      const write = writerFor(declaration.item);
      const numeric = ["int", "float", "double"].includes(declaration.item.kind);
      return (value) => {
        if (!Array.isArray(value)) return wrongKind(value);
        // The engine writes a long run of ordinary numbers, such as a laser scan, faster.
        return numeric && value.findIndex(isUnusual) < 0 ? JSON.stringify(value) : writeItems(write, value);
      };
    }
    case "map": {
      const write = writerFor(declaration.item);
      return (value) => (isMapValue(value) ? writeEntries(write, value) : wrongKind(value));
    }
    case "struct": {
      const write = structWriter(declaration, "");
      return (value) => (isObject(value) ? write(value) : wrongKind(value));
    }
    case "union": {
      const members = new Map(
        declaration.members.map((one) => [one.name as unknown, structWriter(one, `"$type":${writeString(one.name)}`)]),
      );
      return (value) => {
        if (!isObject(value)) return wrongKind(value);
        const write = members.get(value.$type);
        if (write === undefined) throw new DataError(unknownTag(declaration, value.$type));
        return write(value);
      };
    }
  }
}

const isUnusual = (item: unknown) => !Number.isFinite(item) || Object.is(item, -0);

function writeNumber(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : `${value}`;
  return value > 0 ? '"INF"' : value < 0 ? '"-INF"' : '"NaN"';
}

/** Anything but the printable characters that JSON takes as they are. */
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff]/;

const writeString = (text: string) => (NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`);

function writeItems(write: Writer, items: unknown[]): string {
  let json = "[";
  let at = 0;
  try {
    for (; at < items.length; at++) json += at === 0 ? write(items[at]) : "," + write(items[at]);
  } catch (error) {
    throw within(at, error);
  }
  return json + "]";
}

function writeEntries(write: Writer, map: Members): string {
  const entries = Object.keys(map).map((key) => {
    try {
      return `${writeString(key)}:${write(map[key])}`;
    } catch (error) {
      throw within(key, error);
    }
  });
  return `{${entries.join(",")}}`;
}

function structWriter(struct: StructDeclaration, tag: string): (value: Members) => string {
  const fields = Object.entries(struct.fields).map(([name, field]) => {
    const key = `${writeString(name)}:`;
    return { name, field, fallback: field.default, first: `{${key}`, later: `,${key}`, write: writerFor(field) };
  });
  const opening = tag && `{${tag}`;
  return (value) => {
    let json = opening;
    for (const { name, field, fallback, first, later, write } of fields) {
      const item = value[name] ?? fallback;
      if (item === undefined && field.kind === "optional") continue;
      try {
        if (item === undefined) throw new DataError(missingField(field));
        json += (json === "" ? first : later) + write(item);
      } catch (error) {
        throw within(name, error);
      }
    }
    return json === "" ? "{}" : json + "}";
  };
}
