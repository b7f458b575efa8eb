/**
 * Single values as text, for XML, forms and command lines. Writing follows .NET's XML. Reading also takes what people
 * type, where it can mean only one thing, and otherwise says how to fix it. Ranges are not checked.
 */

import { fromBase64, toBase64 } from "./base64.js";
import { formatDateTime, parseDateTime } from "./date-time.js";
import { DataError } from "./error.js";
import { discreetly, expectation, listed, mismatch, unknownMember } from "./messages.js";
import { declarationOf, type ChoiceDeclaration, type Declaration, type Type } from "./type.js";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const WHOLE = /^([+-]?\d{1,30})(?:\.0*)?$/;
const INFINITE = /^[+-]?inf(?:inity)?$/i;

/** Takes every kind but list, map, struct, union and optional. Throws a DataError. */
export function parseScalar(type: Type, text: string): unknown {
  const declaration = declarationOf(type);
  if (declaration.kind === "string") return text;
  const word = text.trim();
  switch (declaration.kind) {
    case "int":
      return Number(parseWhole(declaration, word));
    case "long":
      return parseWhole(declaration, word);
    case "float":
    case "double":
      if (INFINITE.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
      return word.toLowerCase() === "nan" ? NaN : parseDecimal(declaration, word);
    case "bool":
      if (/^(?:true|1)$/i.test(word)) return true;
      return /^(?:false|0)$/i.test(word) ? false : refuse(declaration, word);
    case "dateTime":
      return parseDateTime(word) ?? refuse(declaration, word, "write one that exists, like 2026-12-31T23:59:00Z");
    case "bytes":
      return fromBase64(word) ?? refuse(declaration, word, "write them in base64");
    case "enum":
      return parseMember(declaration, word);
    case "flags":
      return parseFlags(declaration, word);
    default:
      throw new TypeError(`A ${declaration.kind} has no form as a single text`);
  }
}

/**
 * A warning for text that `parseScalar` takes, but perhaps not as it was meant: in a whole-number field `1.000` reads as
 * 1, and many write a thousand that way. Undefined for any other text or type.
 */
export function ambiguityIn(type: Type, text: string): string | undefined {
  const declaration = declarationOf(type);
  if (declaration.kind === "optional") return ambiguityIn(declaration.inner, text);
  if (declaration.kind !== "int" && declaration.kind !== "long") return undefined;
  const whole = /^([+-]?[1-9]\d{0,2})\.000$/.exec(text.trim())?.[1];
  return (
    whole &&
    `${whole}.000 is ambiguous, and is read as ${whole}; write ${whole} for that, or ${whole}000 if the point groups thousands`
  );
}

/** Takes a valid value of every kind but list, map, struct, union and optional. */
export function formatScalar(type: Type, value: unknown): string {
  switch (type.kind) {
    case "float":
    case "double":
      if (value === Infinity) return "INF";
      if (value === -Infinity) return "-INF";
      return Object.is(value, -0) ? "-0" : String(value).replace("e", "E");
    case "dateTime":
      return formatDateTime(value as Date);
    case "bytes":
      return toBase64(value as Uint8Array);
    case "flags":
      return (value as string[]).join(" ");
    case "int":
    case "long":
    case "bool":
    case "string":
    case "enum":
      return String(value);
    default:
      throw new TypeError(`A ${type.kind} has no form as a single text`);
  }
}

function refuse(declaration: Declaration, word: string, hint?: string): never {
  throw new DataError(
    discreetly(declaration, mismatch(expectation(declaration), word === "" ? undefined : word, hint)),
  );
}

function parseDecimal(declaration: Declaration, word: string): number {
  if (!DECIMAL.test(word)) refuse(declaration, word, mendNumber(declaration, word));
  const value = Number(word);
  return Number.isFinite(value) ? value : refuse(declaration, word, "it is too large");
}

function parseWhole(declaration: Declaration, word: string): bigint {
  const digits = WHOLE.exec(word)?.[1];
  if (digits !== undefined) return BigInt(digits);
  const value = parseDecimal(declaration, word);
  if (Number.isSafeInteger(value)) return BigInt(value);
  return refuse(declaration, word, Number.isInteger(value) ? "write out every digit" : "leave out the fraction");
}

function mendNumber({ kind, unit }: Declaration, word: string): string | undefined {
  if (word === "") return "write one, such as 0";
  if (/^[+-]?[\d.]*,[\d.,]+(?:e[+-]?\d+)?$/i.test(word)) {
    return kind === "int" || kind === "long"
      ? "write digits only, with no comma"
      : "write a decimal point, not a comma, and do not group digits";
  }
  if (/^[−–]\d/.test(word)) return "write a plain hyphen for the minus sign";
  if (/^[+-]?[\d.]+ ?[a-z%°µ/]+$/i.test(word)) return `write the number alone${unit ? `, in ${unit}` : ""}`;
  return undefined;
}

function parseMember(choice: ChoiceDeclaration, word: string): string {
  if (choice.members.includes(word)) return word;
  const alike = choice.members.filter((member) => member.toLowerCase() === word.toLowerCase());
  if (alike.length === 1) return alike[0]!;
  if (alike.length === 0) throw new DataError(unknownMember(choice, word));
  throw new DataError(mismatch(`one of ${listed(alike)}`, word, "these differ only in case, so match it exactly"));
}

/** XML parts flags with spaces, and .NET's ToString with commas. */
function parseFlags(flags: ChoiceDeclaration, text: string): string[] {
  const isNone = (word: string) => word.toLowerCase() === "none";
  const noneIsMember = flags.members.some(isNone);
  const words = text.split(/[\s,]+/).filter((word) => word !== "" && (noneIsMember || !isNone(word)));
  return [...new Set(words.map((word) => parseMember(flags, word)))];
}
