/**
 * Reads MessagePack that nobody has checked. What it gives shares nothing with the bytes, and whatever is wrong with
 * them is a DataError. 64-bit integers are always bigints, so that a long's type never depends on its size.
 */
import type { Members } from "../compile.js";
import { parseDateTime } from "../date-time.js";
import { DataError } from "../error.js";
import { PROTO, PROTO_LIKE, MAX_VALUE_DEPTH, EXTENSION, MAX_OBJECTS, TOO_DEEP, TOO_MANY } from "./limits.js";

const NOTHING = new Uint8Array();
const NO_VIEW = new DataView(NOTHING.buffer);
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
/** Short ASCII strings by hash. Field names repeat in every message, and decoding one costs more than finding it. */
const recentStrings = new Array<string>(4096).fill("");

export class BinaryReader {
  private bytes: Uint8Array = NOTHING;
  private view: DataView = NO_VIEW;
  private at = 0;
  private end = 0;
  private objects = 0;

  /** The one value that fills `bytes` from `start` to `end`. */
  read(bytes: Uint8Array, start = 0, end = bytes.length): unknown {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    this.at = start;
    this.end = end;
    this.objects = 0;
    const value = this.value(0);
    if (this.at !== end) throw new DataError(`${end - this.at} bytes follow the value`);
    return value;
  }

  /** Lets go of the bytes that it last read. */
  release(): void {
    this.bytes = NOTHING;
    this.view = NO_VIEW;
  }

  private value(depth: number): unknown {
    const tag = this.bytes[this.pass(1)]!;
    if (tag < 0x80) return tag;
    if (tag < 0x90) return this.map(tag & 15, depth);
    if (tag < 0xa0) return this.list(tag & 15, depth);
    if (tag < 0xc0) return this.shortString(tag & 31);
    if (tag === 0xcb) return this.view.getFloat64(this.pass(8));
    if (tag === 0xd2) return this.view.getInt32(this.pass(4));
    if (tag === 0xd1) return this.view.getInt16(this.pass(2));
    return tag >= 0xe0 ? tag - 0x100 : this.rarer(tag, depth);
  }

  private rarer(tag: number, depth: number): unknown {
    if (tag === 0xc0) return undefined;
    if (tag === 0xc1) throw new DataError("0xc1 begins no value");
    if (tag <= 0xc3) return tag === 0xc3;
    if (tag <= 0xc6) {
      this.enter(depth);
      return new Uint8Array(this.span(this.size(tag - 0xc4)));
    }
    if (tag <= 0xc9) return this.extension(this.size(tag - 0xc7), depth);
    if (tag === 0xca) return this.view.getFloat32(this.pass(4));
    if (tag <= 0xce) return this.size(tag - 0xcc);
    if (tag === 0xcf) return this.view.getBigUint64(this.pass(8));
    if (tag === 0xd0) return this.view.getInt8(this.pass(1));
    if (tag === 0xd3) return this.view.getBigInt64(this.pass(8));
    if (tag <= 0xd8) return this.extension(1 << (tag - 0xd4), depth);
    if (tag <= 0xdb) return this.text(this.size(tag - 0xd9));
    if (tag <= 0xdd) return this.list(this.size(tag - 0xdb), depth);
    return this.map(this.size(tag - 0xdd), depth);
  }

  /** An unsigned number of 1, 2 or 4 bytes, for `form` 0, 1 or 2. */
  private size(form: number): number {
    const at = this.pass(1 << form);
    return form === 0 ? this.bytes[at]! : form === 1 ? this.view.getUint16(at) : this.view.getUint32(at);
  }

  private list(length: number, depth: number): unknown[] {
    this.enter(depth);
    // Grown as items come, since the length may be a lie.
    const items: unknown[] = [];
    for (let i = 0; i < length; i++) items.push(this.value(depth + 1));
    return items;
  }

  private map(size: number, depth: number): Members {
    this.enter(depth);
    const members: Members = {};
    for (let i = 0; i < size; i++) {
      const name = this.value(depth + 1);
      if (typeof name !== "string" || name === "__proto__") throw new DataError("a map's key is no field name");
      const value = this.value(depth + 1);
      if (name.length <= PROTO.length || name[0] !== "$" || !PROTO_LIKE.test(name)) members[name] = value;
      else
        Object.defineProperty(members, name.slice(1), { value, enumerable: true, writable: true, configurable: true });
    }
    return members;
  }

  private shortString(length: number): string {
    const { bytes } = this;
    const start = this.pass(length);
    let hash = length;
    for (let i = 0; i < length; i++) hash = (hash * 31 + bytes[start + i]!) & 4095;
    const recent = recentStrings[hash]!;
    let same = 0;
    if (recent.length === length) while (same < length && recent.charCodeAt(same) === bytes[start + same]) same++;
    if (same === length && recent.length === length) return recent;
    this.at = start;
    const text = this.text(length);
    if (text.length === length) recentStrings[hash] = text;
    return text;
  }

  private text(length: number): string {
    const bytes = this.span(length);
    try {
      return utf8.decode(bytes);
    } catch {
      throw new DataError("a string is not UTF-8");
    }
  }

  private extension(length: number, depth: number): unknown {
    const kind = this.bytes[this.pass(1)];
    if (kind === EXTENSION.escapedText) return unescaped(this.text(length));
    this.enter(depth);
    if (kind !== EXTENSION.timestamp && kind !== EXTENSION.dateText) throw new DataError(`unknown extension ${kind}`);
    const date = kind === EXTENSION.timestamp ? this.timestamp(length) : parseDateTime(this.text(length));
    if (date === undefined || Number.isNaN(date.getTime())) throw new DataError("a date is not valid");
    return date;
  }

  private timestamp(length: number): Date | undefined {
    const { view } = this;
    const at = this.pass(length);
    const date = (high: number, low: number, nanoseconds: number): Date =>
      new Date((high * 2 ** 32 + low) * 1000 + Math.floor(nanoseconds / 1e6));
    if (length === 4) return date(0, view.getUint32(at), 0);
    if (length === 8) return date(view.getUint32(at) & 3, view.getUint32(at + 4), view.getUint32(at) >>> 2);
    return length === 12 ? date(view.getInt32(at + 4), view.getUint32(at + 8), view.getUint32(at)) : undefined;
  }

  private enter(depth: number): void {
    // Twice what the writer allows, which does not count the lists that a frame puts around a body.
    if (depth > 2 * MAX_VALUE_DEPTH) throw new DataError(TOO_DEEP);
    if (++this.objects > MAX_OBJECTS + 1) throw new DataError(TOO_MANY);
  }

  private span(length: number): Uint8Array {
    const start = this.pass(length);
    return this.bytes.subarray(start, start + length);
  }

  /** Moves on, and gives the place where it stood. */
  private pass(length: number): number {
    const { at } = this;
    if (at + length > this.end) throw new DataError("it ends in the middle of a value");
    this.at = at + length;
    return at;
  }
}

function unescaped(literal: string): string {
  try {
    if (literal.startsWith('"')) return JSON.parse(literal) as string;
  } catch {
    // Refused below, as is JSON of another kind.
  }
  throw new DataError("an escaped string is not valid");
}
