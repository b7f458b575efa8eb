/** A field of a SCPI table: its commands, and its value as text. */
import { t, type Type } from "dsshost";
import { doesNotFit } from "../line/line-driver.js";
import { need, needOneOf, type Column, type FieldOptions } from "../table.js";

/** One value of a `scpiDevice`. It needs a `query`, a `set`, or both. */
export interface ScpiField extends FieldOptions {
  /** The query that reads it, such as "MEAS:VOLT?". */
  readonly query?: string;
  /** The command that writes it, such as "VOLT". The value goes after it, or in the place of `{}`. */
  readonly set?: string;
  /** "numbers" is a list with commas, and "bytes" a binary block. Default: "number", or "enum" with `values`. */
  readonly type?: "number" | "integer" | "bool" | "string" | "enum" | "numbers" | "bytes";
  /** An enum's words as the manual writes them. "SINusoid" also matches the answer SIN. */
  readonly values?: readonly string[];
  /** False for a field that only the `read` operation reads, such as a waveform. */
  readonly poll?: boolean;
}

/** A line of text, or the contents of a binary block. */
export type Answer = string | Uint8Array;

interface Codec {
  readonly type: Type;
  /** Undefined for an answer that is not of this type. */
  parse(answer: Answer): unknown;
  /** Throws a `Fault` for a value that could be taken for anything but one value. */
  format(value: never): string | Uint8Array;
}

export interface Parameter extends Column, Pick<Codec, "parse">, Pick<ScpiField, "query" | "poll"> {
  /** The whole set command for a value, without its line ending. */
  command(value: unknown): Buffer;
}

export const FIELD_OPTIONS = ["query", "set", "type", "values", "poll"];
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** IEEE 488.2 also has hexadecimal, octal and binary numbers, in which instruments give their registers. */
const NON_DECIMAL = /^#(H[\dA-F]+|Q[0-7]+|B[01]+)$/i;
const RADIX: Readonly<Record<string, number>> = { H: 16, Q: 8, B: 2 };
/** SCPI has numbers that stand for infinity and for no number. */
const SPECIAL = new Map([
  [9.9e37, Infinity],
  [-9.9e37, -Infinity],
  [9.91e37, NaN],
]);
const BOOLS = new Map<unknown, boolean>([
  [1, true],
  ["ON", true],
  [0, false],
  ["OFF", false],
]);

export const isCommand = (text: unknown): boolean => typeof text === "string" && /^[!-~][ -~]*$/.test(text);
const unquoted = (text: string): string => (/^".*"$/.test(text) ? text.slice(1, -1).replaceAll('""', '"') : text);
const ofText = (parse: (text: string) => unknown) => (answer: Answer) =>
  typeof answer === "string" ? parse(answer) : undefined;

function codecsFor(
  name: string,
  { unit, values = [] }: ScpiField,
): Record<NonNullable<ScpiField["type"]>, () => Codec> {
  const parseNumber = (text: string): number | undefined => {
    if (NON_DECIMAL.test(text)) return parseInt(text.slice(2), RADIX[text[1]!.toUpperCase()]);
    const digits = (unit && text.endsWith(unit) ? text.slice(0, -unit.length) : text).trim();
    return NUMBER.test(digits) ? (SPECIAL.get(Number(digits)) ?? Number(digits)) : undefined;
  };
  const formatNumber = (value: number): string => {
    if (!Number.isFinite(value)) throw doesNotFit(name, `${value} is not a finite number`);
    return String(value);
  };
  const formsOf = (word: string): string[] => [word.toUpperCase(), word.replace(/[a-z]/g, "")];
  return {
    number: () => ({ type: t.double(), parse: ofText(parseNumber), format: formatNumber }),
    integer: () => ({
      type: t.int(),
      parse: ofText((text) => [parseNumber(text)].find((number) => number === (number! | 0))),
      format: formatNumber,
    }),
    bool: () => ({
      type: t.bool(),
      parse: ofText((text) => BOOLS.get(parseNumber(text) ?? text.toUpperCase())),
      format: (value: boolean) => (value ? "ON" : "OFF"),
    }),
    string: () => ({
      type: t.string(),
      parse: ofText(unquoted),
      format(value: string) {
        // Some instruments end a command at a semicolon even within quotes.
        if (/[^ -~]|;/.test(value)) throw doesNotFit(name, "text may hold only printable ASCII, and no semicolon");
        return `"${value.replaceAll('"', '""')}"`;
      },
    }),
    enum: () => ({
      type: t.enum(`${name}Value`, values),
      parse: ofText((text) => {
        const word = unquoted(text).toUpperCase();
        const unlisted = new RangeError(`the answer ${text.slice(0, 40)} is not in its values`);
        return (
          values.find((each) => formsOf(each).includes(word)) ?? (/^[A-Z][\w: ]*$/.test(word) ? unlisted : undefined)
        );
      }),
      format: (value: string) => value,
    }),
    numbers: () => ({
      type: t.list(t.double()),
      parse: ofText((text) => {
        const numbers = text.replace(/,$/, "").split(",").map(parseNumber);
        return numbers.includes(undefined) ? undefined : numbers;
      }),
      format(numbers: number[]) {
        if (numbers.length === 0) throw doesNotFit(name, "the list is empty");
        return numbers.map(formatNumber).join(",");
      },
    }),
    bytes: () => ({
      type: t.bytes(),
      parse: (answer) => (typeof answer === "string" ? undefined : answer),
      format: (bytes: Uint8Array) =>
        Buffer.concat([Buffer.from(`#${String(bytes.length).length}${bytes.length}`), bytes]),
    }),
  };
}

export function compileParameter(field: ScpiField, name: string): Parameter {
  const { query, set, values, type = values === undefined ? "number" : "enum" } = field;
  const codecs = codecsFor(name, field);
  needOneOf("type", type, Object.keys(codecs));
  needOneOf("poll", field.poll, [true, false]);
  need((query ?? set) !== undefined, "it needs a query, a set command or both");
  need(query === undefined || (isCommand(query) && query.includes("?")), 'query is one line with a "?"');
  need(query === undefined || !/\?.*;.*\?/.test(query), "query may ask only once");
  need(set === undefined || (isCommand(set) && !set.includes("?")), 'set is one line without a "?"');
  need(
    set === undefined || !/\{[^}]|\{\}.*\{|["']\{\}/.test(set),
    "set marks the value's place with one {}, without quotes",
  );
  need((type === "enum") === (values !== undefined), "an enum needs values, and no other type takes them");
  const areWords =
    Array.isArray(values) && values.length > 0 && values.every((each: string) => /^[\w:.+-]+$/.test(each));
  need(values === undefined || areWords, 'values is a list of words, such as ["SINusoid", "SQUare"]');
  const codec = codecs[type]();
  const [before = "", after = ""] = set?.includes("{}") ? set.split("{}") : [`${set} `];
  return {
    ...field,
    type: codec.type,
    writable: set !== undefined,
    parse: (answer) => codec.parse(answer),
    command: (value) => Buffer.concat([before, codec.format(value as never), after].map((part) => Buffer.from(part))),
  };
}
