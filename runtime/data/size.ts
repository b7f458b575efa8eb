/** Rough sizes, for bounding queues by memory. Parts whose size the type fixes are never visited. */

import { oncePerType, type Members } from "./compile.js";
import type { StructDeclaration, Type } from "./type.js";

const SLOT = 8;
const HEADER = 16;

/** The size of every value of a type, or a function that measures one. */
type Measure = number | ((value: never) => number);

/** About how many bytes a valid value takes in memory. */
export function sizeOf(type: Type, value: unknown): number {
  return apply(measureFor(type), value);
}

/** The size of every value of a type, or undefined if that varies. */
export function fixedSizeOf(type: Type): number | undefined {
  const measure = measureFor(type);
  return typeof measure === "number" ? measure : undefined;
}

/** Returns `sizeOf` for one type. */
export function sizerFor(type: Type): (value: unknown) => number {
  const measure = measureFor(type);
  return typeof measure === "number" ? () => measure : (value) => apply(measure, value);
}

/**
 * Like `sizeOf`, for a value with no declared type. It looks only into arrays and plain objects, as other objects tend
 * to be shared, and only a few levels deep.
 */
export function sizeOfUntyped(value: unknown, depth = 6, seen = new Set<unknown>()): number {
  if (typeof value === "string") return HEADER + value.length;
  if (typeof value !== "object" || value === null) return SLOT;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return HEADER + value.byteLength;
  const isPlain =
    Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
  if (!isPlain || depth === 0 || seen.has(value)) return SLOT;
  seen.add(value);
  // Descriptors are read so that no getter runs.
  const parts: unknown[] = Array.isArray(value)
    ? value
    : Object.values(Object.getOwnPropertyDescriptors(value)).map((field): unknown => field.value);
  return parts.reduce((sum: number, part) => sum + sizeOfUntyped(part, depth - 1, seen), HEADER);
}

function apply(measure: Measure, value: unknown): number {
  if (typeof measure === "number") return measure;
  return value === undefined || value === null ? 0 : measure(value as never);
}

const measureFor: (type: Type) => Measure = oncePerType((declaration): Measure => {
  switch (declaration.kind) {
    case "string":
    case "bytes":
      return (value: string | Uint8Array) => HEADER + value.length;
    case "flags":
      return (names: string[]) => HEADER + names.length * SLOT;
    case "optional": {
      const inner = measureFor(declaration.inner);
      return (value) => apply(inner, value);
    }
    case "list": {
      const item = measureFor(declaration.item);
      if (typeof item === "number") return (items: unknown[]) => HEADER + items.length * item;
      return (items: never[]) => items.reduce((sum: number, one) => sum + item(one), HEADER);
    }
    case "map": {
      const item = measureFor(declaration.item);
      return (map: Members) =>
        Object.keys(map).reduce((sum, key) => sum + HEADER + key.length + apply(item, map[key]), HEADER);
    }
    case "struct":
      return structMeasure(declaration);
    case "union": {
      const members = new Map<unknown, Measure>(declaration.members.map((one) => [one.name, measureFor(one)]));
      return (value: Members) => SLOT + apply(members.get(value.$type)!, value);
    }
    default:
      return SLOT;
  }
});

function structMeasure(struct: StructDeclaration): Measure {
  let fixed = HEADER;
  const varying: { name: string; measure: Measure }[] = [];
  for (const [name, field] of Object.entries(struct.fields)) {
    const measure = measureFor(field);
    if (typeof measure === "number") fixed += measure;
    else varying.push({ name, measure });
  }
  if (varying.length === 0) return fixed;
  return (value: Members) => varying.reduce((sum, { name, measure }) => sum + apply(measure, value[name]), fixed);
}
