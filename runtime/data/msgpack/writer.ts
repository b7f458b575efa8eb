/**
 * Writes values as MessagePack, with structs as maps by field name. Every valid value survives exactly, -0 and the
 * zone of a date included. Long byte strings are passed on by reference, so they must not change afterwards.
 */
import type { Members } from "../compile.js";
import { sourceTextOf } from "../date-time.js";
import { DataError, show } from "../error.js";
import { PROTO, PROTO_LIKE, MAX_VALUE_DEPTH, EXTENSION, MAX_OBJECTS, TOO_DEEP, TOO_MANY } from "./limits.js";

const SLAB_BYTES = 32 * 1024;
const SHARED_FROM_BYTES = 16 * 1024;
const NOTHING = new Uint8Array();
const HALF_A_PAIR = /\p{Surrogate}/u;
const utf8 = new TextEncoder();

export class BinaryWriter {
  private bytes = NOTHING;
  private view = new DataView(NOTHING.buffer);
  /** What lies before this has been taken, and is never written again. */
  private start = 0;
  private at = 0;
  /** Offsets here count from `start`, as the bytes may move to a larger slab. */
  private shared: { offset: number; bytes: Uint8Array }[] = [];
  private sharedBytes = 0;
  private frameOffset = 0;
  private sharedBeforeFrame = 0;
  private objects = 0;

  /** How many bytes wait to be taken. */
  get length(): number {
    return this.at - this.start + this.sharedBytes;
  }

  /** Begins a list of up to 15 items behind four bytes for its length. */
  beginFrame(items: number): void {
    this.reserve(5);
    this.frameOffset = this.at - this.start;
    this.sharedBeforeFrame = this.sharedBytes;
    this.objects = 1;
    this.bytes[this.at + 4] = 0x90 | items;
    this.at += 5;
  }

  /** Gives the frame's length. */
  endFrame(): number {
    const begin = this.start + this.frameOffset;
    const length = this.at - begin - 4 + this.sharedBytes - this.sharedBeforeFrame;
    this.view.setUint32(begin, length);
    return length;
  }

  /** Takes back the frame that was last begun. */
  dropFrame(): void {
    this.at = this.start + this.frameOffset;
    this.shared = this.shared.filter(({ offset }) => offset <= this.frameOffset);
    this.sharedBytes = this.sharedBeforeFrame;
  }

  /** All that was written, in pieces that stay as they are. */
  take(): Uint8Array[] {
    const { bytes, start, at } = this;
    const pieces: Uint8Array[] = [];
    let from = start;
    if (this.sharedBytes > 0) {
      for (const { offset, bytes: piece } of this.shared.splice(0)) {
        if (start + offset > from) pieces.push(bytes.subarray(from, (from = start + offset)));
        pieces.push(piece);
      }
    }
    if (at > from) pieces.push(bytes.subarray(from, at));
    this.start = at;
    this.sharedBytes = this.objects = 0;
    if (bytes.length > 4 * SLAB_BYTES) this.moveTo(NOTHING);
    return pieces;
  }

  /** Adds bytes that are MessagePack already. */
  raw(piece: Uint8Array): void {
    if (piece.length >= SHARED_FROM_BYTES) {
      this.shared.push({ offset: this.at - this.start, bytes: piece });
      this.sharedBytes += piece.length;
    } else {
      this.reserve(piece.length);
      this.bytes.set(piece, this.at);
      this.at += piece.length;
    }
  }

  /** Throws a DataError for what has no binary form. */
  value(value: unknown, depth = 0): void {
    if (typeof value === "number") return this.number(value);
    if (typeof value === "string") return this.string(value);
    if (typeof value === "object" && value !== null) return this.object(value, depth);
    this.reserve(9);
    if (value === undefined || value === null) this.bytes[this.at++] = 0xc0;
    else if (typeof value === "boolean") this.bytes[this.at++] = value ? 0xc3 : 0xc2;
    else if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) {
      this.bytes[this.at] = 0xd3;
      this.view.setBigInt64(this.at + 1, value);
      this.at += 9;
    } else throw new DataError(`${show(value)} cannot be sent`);
  }

  number(value: number): void {
    this.reserve(9);
    const { at, bytes } = this;
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
      bytes[at] = 0xcb;
      this.view.setFloat64(at + 1, value);
      this.at = at + 9;
    } else if (value >= -32 && value < 128) {
      bytes[this.at++] = value;
    } else if (value >= -0x8000 && value < 0x8000) {
      bytes[at] = 0xd1;
      this.view.setInt16(at + 1, value);
      this.at = at + 3;
    } else {
      bytes[at] = 0xd2;
      this.view.setInt32(at + 1, value);
      this.at = at + 5;
    }
  }

  string(text: string): void {
    const { length } = text;
    if (length >= 32) return this.longString(text);
    this.reserve(32);
    const { bytes } = this;
    let { at } = this;
    bytes[at++] = 0xa0 | length;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code >= 0x80) return this.longString(text);
      bytes[at++] = code;
    }
    this.at = at;
  }

  private longString(text: string): void {
    if (HALF_A_PAIR.test(text)) return this.extension(EXTENSION.escapedText, JSON.stringify(text));
    const most = 3 * text.length;
    const head = most > 0xffff ? 5 : 3;
    this.reserve(5 + most);
    const { written } = utf8.encodeInto(text, this.bytes.subarray(this.at + head));
    this.head(0xda, written, head === 5);
    this.at += written;
  }

  private object(value: object, depth: number): void {
    if (depth >= MAX_VALUE_DEPTH) throw new DataError(TOO_DEEP);
    if (++this.objects > MAX_OBJECTS) throw new DataError(TOO_MANY);
    if (Array.isArray(value)) {
      this.count(0x90, 0xdc, value.length);
      for (let i = 0; i < value.length; i++) this.value(value[i], depth + 1);
    } else if (value instanceof Uint8Array) {
      this.reserve(5);
      this.head(0xc5, value.length);
      this.raw(value);
    } else if (value instanceof Date) {
      this.date(value);
    } else {
      const members = value as Members;
      let size = 0;
      for (const name in members) if (members[name] !== undefined) size++;
      this.count(0x80, 0xde, size);
      for (const name in members) {
        const member = members[name];
        if (member === undefined) continue;
        this.string(name.length >= PROTO.length && PROTO_LIKE.test(name) ? `$${name}` : name);
        this.value(member, depth + 1);
      }
    }
  }

  private date(date: Date): void {
    const text = sourceTextOf(date);
    if (text !== undefined) return this.extension(EXTENSION.dateText, text);
    const time = date.getTime();
    if (Number.isNaN(time)) throw new DataError("an invalid Date cannot be sent");
    const seconds = Math.floor(time / 1000);
    this.reserve(15);
    const { at, view } = this;
    view.setUint16(at, 0xc70c);
    view.setUint8(at + 2, EXTENSION.timestamp);
    view.setUint32(at + 3, (time - seconds * 1000) * 1e6);
    view.setInt32(at + 7, Math.floor(seconds / 2 ** 32));
    view.setUint32(at + 11, seconds >>> 0);
    this.at = at + 15;
  }

  private extension(kind: number, text: string): void {
    const content = utf8.encode(text);
    this.reserve(6);
    this.head(0xc8, content.length);
    this.bytes[this.at++] = kind;
    this.raw(content);
  }

  private count(shortTag: number, tag16: number, count: number): void {
    this.reserve(5);
    if (count < 16) this.bytes[this.at++] = shortTag | count;
    else this.head(tag16, count);
  }

  /** The tag of each 32-bit form follows that of the 16-bit one. */
  private head(tag16: number, size: number, wide = size > 0xffff): void {
    this.bytes[this.at] = wide ? tag16 + 1 : tag16;
    if (wide) this.view.setUint32(this.at + 1, size);
    else this.view.setUint16(this.at + 1, size);
    this.at += wide ? 5 : 3;
  }

  private reserve(room: number): void {
    if (this.at + room <= this.bytes.length) return;
    this.moveTo(new Uint8Array(Math.max(SLAB_BYTES, 2 * (this.at - this.start) + room)));
  }

  private moveTo(slab: Uint8Array<ArrayBuffer>): void {
    slab.set(this.bytes.subarray(this.start, this.at));
    this.at -= this.start;
    this.start = 0;
    this.bytes = slab;
    this.view = new DataView(slab.buffer);
  }
}
