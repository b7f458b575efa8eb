/** A field of a Modbus table: where it is, and how its value becomes bytes. */
import { t, type Type } from "dsshost";
import { doesNotFit } from "../line/line-driver.js";
import { need, needInteger, needOneOf, type Column, type FieldOptions } from "../table.js";

type NumberType = "int16" | "uint16" | "int32" | "uint32" | "int64" | "uint64" | "float32" | "float64";

/** One value of a `modbusDevice`. */
export interface ModbusField extends FieldOptions {
  /** Coils and discrete inputs hold bits, the other two tables 16-bit registers. */
  readonly table: "coil" | "discrete" | "input" | "holding";
  /** Counts from 0: a manual's 40001 is holding register 0. */
  readonly address: number;
  /** Default: "bool" in a table of bits or with `bit`, and otherwise "uint16". */
  readonly type?: NumberType | "bool" | "string";
  /** Which bit of a register it is, from 0 for the least significant to 15. */
  readonly bit?: number;
  /** How many bytes of UTF-8 a string has room for. Each register holds two. */
  readonly length?: number;
  /** Which register of a number holds its most significant part. Default "high-first". */
  readonly wordOrder?: "high-first" | "low-first";
  /** The order of the two bytes in each register. Default "high-first". */
  readonly byteOrder?: "high-first" | "low-first";
  /** The value is the register's number times `scale`, plus `offset`. Default 1. */
  readonly scale?: number;
  /** Added after `scale`. Default 0. */
  readonly offset?: number;
  /** Whether a request may set it. Only coils and holding registers can be written. */
  readonly writable?: boolean;
}

export const FIELD_OPTIONS = "table address type bit length wordOrder byteOrder scale offset writable".split(" ");
/** The function that reads each table. */
export const READ_CODES = { coil: 1, discrete: 2, holding: 3, input: 4 } as const;
export const MAX_WRITTEN_REGISTERS = 123;
const ORDERS = ["high-first", "low-first"];

interface Codec {
  readonly type: Type;
  /** How many registers or bits it takes. */
  readonly count: number;
  /** Gives an `Error` for a value that the type cannot hold. */
  decode(bytes: Buffer): unknown;
  /** Throws a `Fault` if the value does not fit. */
  encode(value: unknown): Buffer;
}

export interface Register extends Column, Codec {
  readonly name: string;
  readonly table: ModbusField["table"];
  readonly address: number;
  /** For one bit of a register, that bit as it is on the wire. */
  readonly mask: number | undefined;
}

export const holdsBits = (table: ModbusField["table"]): boolean => table === "coil" || table === "discrete";

const NUMBER_TYPES = ["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"];

/** The shortest decimal that is the same 32-bit float, so that a device's 21.3 does not read 21.299999237060547. */
function shortest(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}

/** Rounds off what scaling has added: 3 times 0.1 is 0.3. */
const tidy = (value: number, magnitude: number): number =>
  magnitude >= 1e14 || magnitude < 1e-80 || !Number.isFinite(value)
    ? value
    : Number(value.toFixed(14 - Math.ceil(Math.log10(magnitude))));

function numberCodec(name: string, type: NumberType, field: ModbusField): Codec {
  const { scale = 1, offset = 0 } = field;
  need(Number.isFinite(scale) && scale !== 0, "scale is a number other than 0");
  need(Number.isFinite(offset), "offset is a number");
  const [bits, isFloat, isSigned] = [Number(type.slice(-2)), type.startsWith("float"), type.startsWith("int")];
  const isScaled = (field.scale ?? field.offset) !== undefined;
  const scaled = (raw: number): number =>
    isScaled ? tidy(raw * scale + offset, Math.abs(raw * scale) + Math.abs(offset)) : raw;
  const count = bits / 16;
  if (isFloat) {
    return {
      type: t.double(),
      count,
      decode: (bytes) => scaled(bits === 32 ? shortest(bytes.readFloatBE()) : bytes.readDoubleBE()),
      encode(value) {
        const [raw, bytes] = [((value as number) - offset) / scale, Buffer.alloc(2 * count)];
        if (!Number.isFinite(bits === 32 ? Math.fround(raw) : raw)) {
          throw doesNotFit(name, `${value as number} does not fit a ${type}`);
        }
        if (bits === 32) bytes.writeFloatBE(raw);
        else bytes.writeDoubleBE(raw);
        return bytes;
      },
    };
  }
  const size = 1n << BigInt(bits);
  const [least, most] = isSigned ? [-size / 2n, size / 2n - 1n] : [0n, size - 1n];
  const isLong = bits === 64 && !isScaled;
  const shown = (raw: bigint): number | bigint => (isLong ? raw : scaled(Number(raw)));
  /** The nearest step, or its neighbour if the nearest lies beyond a limit that the value itself keeps. */
  function stepsFor(value: number): number {
    const { minimum = -Infinity, maximum = Infinity } = field;
    const exact = (value - offset) / scale;
    const isAllowed = (steps: number): boolean => !(scaled(steps) < minimum || scaled(steps) > maximum);
    const steps = [Math.round(exact), Math.floor(exact), Math.ceil(exact)].find(isAllowed);
    if (steps === undefined) throw doesNotFit(name, `no step of ${scale} lies between ${minimum} and ${maximum}`);
    return steps;
  }
  return {
    type: isLong ? t.long() : isScaled || type === "uint32" ? t.double() : t.int(),
    count,
    decode(bytes) {
      const raw = BigInt(`0x${bytes.toString("hex")}`);
      if (isLong && !isSigned && raw >= size / 2n) return new RangeError(`${raw} is more than a long holds`);
      return shown(isSigned ? BigInt.asIntN(bits, raw) : raw);
    },
    encode(value) {
      const steps = isScaled ? stepsFor(value as number) : (value as number | bigint);
      const isWhole = typeof steps === "bigint" || Number.isInteger(steps);
      if (!isWhole || steps < least || steps > most) {
        const range = (scale > 0 ? [least, most] : [most, least]).map(shown).join(" to ");
        throw doesNotFit(
          name,
          `${value as number} does not fit its ${type}, which holds ${isScaled ? "" : "whole numbers from "}${range}`,
        );
      }
      return Buffer.from(
        BigInt.asUintN(bits, BigInt(steps))
          .toString(16)
          .padStart(bits / 4, "0"),
        "hex",
      );
    },
  };
}

function stringCodec(name: string, length: number | undefined): Codec {
  need(length !== undefined, "a string needs a length, in bytes");
  needInteger("length", length, 1, 2 * MAX_WRITTEN_REGISTERS);
  const count = Math.ceil(length / 2);
  return {
    type: t.string(),
    count,
    decode: (bytes) => bytes.toString("utf8", 0, length).split("\0")[0]!.trimEnd(),
    encode(value) {
      const bytes = Buffer.from(value as string);
      if (bytes.length > length) throw doesNotFit(name, `the text takes ${bytes.length} bytes, and ${length} fit`);
      if (bytes.includes(0)) throw doesNotFit(name, "a NUL would end the text");
      return Buffer.concat([bytes], 2 * count);
    },
  };
}

const boolCodec = (mask: number): Codec => ({
  type: t.bool(),
  count: 1,
  decode: (bytes) => (bytes.readUInt16BE() & mask) !== 0,
  encode: (value) => (value ? Buffer.of(mask >> 8, mask & 0xff) : Buffer.alloc(2)),
});

export function compileRegister(field: ModbusField, name: string): Register {
  const { table, address, bit, wordOrder, byteOrder, writable = false } = field;
  needOneOf("table", table ?? "", Object.keys(READ_CODES));
  need(address !== undefined, "it needs an address");
  needInteger("address", address, 0, 65_535);
  const { type = holdsBits(table) || bit !== undefined ? "bool" : "uint16" } = field;
  needOneOf("type", type, holdsBits(table) ? ["bool"] : [...NUMBER_TYPES, "bool", "string"]);
  needOneOf("wordOrder", wordOrder, ORDERS);
  needOneOf("byteOrder", byteOrder, ORDERS);
  needOneOf("writable", writable, [true, false]);
  needInteger("bit", bit, 0, 15);
  need(!writable || table === "coil" || table === "holding", `the ${table} table cannot be written`);
  const applies = holdsBits(table)
    ? []
    : ["byteOrder", ...(type === "bool" ? ["bit"] : type === "string" ? ["length"] : ["wordOrder", "scale", "offset"])];
  for (const option of ["bit", "length", "wordOrder", "byteOrder", "scale", "offset"] as const) {
    need(field[option] === undefined || applies.includes(option), `a ${type} in the ${table} table takes no ${option}`);
  }
  const codec =
    type === "bool"
      ? boolCodec(1 << (bit ?? 0))
      : type === "string"
        ? stringCodec(name, field.length)
        : numberCodec(name, type, field);
  need(address + codec.count <= 65_536, "it reaches past the last address, 65535");
  // Each of these swaps is its own inverse, so one function serves both directions.
  const reordered = (bytes: Buffer): Buffer => {
    const copy = Buffer.from(bytes);
    if (wordOrder === "low-first") copy.reverse().swap16();
    return byteOrder === "low-first" ? copy.swap16() : copy;
  };
  const isWholeRegister = type === "bool" && bit === undefined;
  return {
    ...{ ...field, name, writable, type: codec.type, count: codec.count },
    mask: bit === undefined ? undefined : reordered(codec.encode(true)).readUInt16BE(),
    decode: (bytes) => (isWholeRegister ? bytes.readUInt16BE() !== 0 : codec.decode(reordered(bytes))),
    encode: (value) => reordered(codec.encode(value)),
  };
}
