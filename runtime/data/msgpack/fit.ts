/** Fits what the binary reader gave to a type. Dates and bytes are taken over, not copied. Ranges are not checked. */
import { conform } from "../conform.js";
import { isDateTime } from "../date-time.js";
import { fromJson } from "../json.js";
import { readersOf, type FormatReaders } from "../reader.js";
import type { Type } from "../type.js";

function formatReaders(convert: (type: Type, input: unknown) => unknown): FormatReaders {
  const [int, long, double] = [{ kind: "int" }, { kind: "long" }, { kind: "double" }] as const;
  const [dateTime, bytes] = [{ kind: "dateTime" }, { kind: "bytes" }] as const;
  return {
    int: (input) => (Number.isInteger(input) ? input : convert(int, input)),
    long: (input) => (typeof input === "bigint" ? input : convert(long, input)),
    double: (input) => (typeof input === "number" ? input : convert(double, input)),
    dateTime: (input) => (isDateTime(input) ? input : convert(dateTime, input)),
    bytes: (input) => (input instanceof Uint8Array ? input : convert(bytes, input)),
  };
}

const lenientReader = readersOf(formatReaders(conform));
const strictReader = readersOf(
  formatReaders((type, input) => (typeof input === "string" ? fromJson : conform)(type, input)),
);

/** For a value of any version of the type: unknown fields are ignored and missing ones defaulted. */
export const adopt = (type: Type, decoded: unknown): unknown => lenientReader(type)(decoded, true);

/** For a value made without the type, where a stray field is a slip. Strings may spell values as they do in JSON. */
export const adoptStrictly = (type: Type, decoded: unknown): unknown => strictReader(type)(decoded, false);
