import { copyDateTime, isDateTime } from "./date-time.js";
import { readersOf, refuse } from "./reader.js";
import type { Type } from "./type.js";

/** A field may have been a long in the other version. */
const narrowed = (input: unknown) =>
  typeof input === "bigint" && Number.isSafeInteger(Number(input)) ? Number(input) : input;

const readerFor = readersOf({
  int: (input) => (Number.isInteger(narrowed(input)) ? narrowed(input) : refuse("a whole number", input)),
  double: (input) => (typeof narrowed(input) === "number" ? narrowed(input) : refuse("a number", input)),
  long: (input) =>
    typeof input === "bigint" || Number.isSafeInteger(input)
      ? BigInt(input as bigint)
      : refuse("a whole number", input),
  dateTime: (input) => (isDateTime(input) ? copyDateTime(input) : refuse("a Date in the years 1 to 9999", input)),
  bytes: (input) => (input instanceof Uint8Array ? new Uint8Array(input) : refuse("a Uint8Array", input)),
});

/**
 * A fresh value from an in-memory value of another version of the type. Unknown fields are ignored, missing ones are
 * defaulted, and numbers change kind where nothing is lost. Any other wrong kind throws a DataError. Ranges are not
 * checked.
 */
export function conform(type: Type, value: unknown): unknown {
  return readerFor(type)(value, true);
}
