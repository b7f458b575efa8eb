/**
 * The records of one MCAP chunk, written straight into one buffer. The library's builder makes several objects and
 * bigints for each message, which would be most of the cost of recording a small request.
 */
import { crc32 } from "node:zlib";
import { Opcode } from "@mcap/core";

const MESSAGE: number = Opcode.MESSAGE;
/** A record begins with its opcode and eight bytes of length. */
const RECORD_HEAD = 9;
/** A message goes on with its channel (2), its sequence (4), and its log and publish times (8 each). */
const MESSAGE_HEAD = RECORD_HEAD + 22;
const LOG_TIME = RECORD_HEAD + 6;
const INDEX_ENTRY = 16;
const INITIAL_BYTES = 64 * 1024;
/** A buffer that one large message has grown is not kept. */
const KEPT_BYTES = 4 * 2 ** 20;
/** Up to this length, a loop copies text faster than a call into Node. */
const SHORT_TEXT = 48;
const WORD = 2 ** 32;

/** Text that many messages have, encoded once. */
export interface Literal {
  readonly words: Uint32Array;
  readonly length: number;
}

export function literalOf(text: string): Literal {
  const bytes = Buffer.from(`${text}\0\0\0`);
  const words = Uint32Array.from({ length: bytes.length >> 2 }, (_, i) => bytes.readUInt32LE(4 * i));
  return { words, length: bytes.length - 3 };
}

export class McapChunk {
  length = 0;
  messages = 0;
  private bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  private view = new DataView(this.bytes.buffer);
  private first = 0;
  private last = 0;
  private readonly epochHigh: number;
  private readonly epochLow: number;

  /** Messages are timed in nanoseconds after `epoch`, which is in nanoseconds since 1970. */
  constructor(epoch: bigint) {
    [this.epochHigh, this.epochLow] = [Number(epoch >> 32n), Number(BigInt.asUintN(32, epoch))];
  }

  get records(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  get times(): { messageStartTime: bigint; messageEndTime: bigint } {
    const timeAt = (at: number): bigint => (this.messages === 0 ? 0n : this.view.getBigUint64(at + LOG_TIME, true));
    return { messageStartTime: timeAt(this.first), messageEndTime: timeAt(this.last) };
  }

  /** The message's data is what is written until `endMessage`. */
  beginMessage(channelId: number, sequence: number, time: number): void {
    this.reserve(MESSAGE_HEAD);
    const { view, length: at } = this;
    const sum = this.epochLow + time;
    const high = this.epochHigh + Math.floor(sum / WORD);
    view.setUint8(at, MESSAGE);
    view.setUint32(at + 5, 0, true);
    view.setUint16(at + RECORD_HEAD, channelId, true);
    view.setUint32(at + RECORD_HEAD + 2, sequence >>> 0, true);
    for (let field = at + LOG_TIME; field < at + MESSAGE_HEAD; field += 8) {
      view.setUint32(field, sum >>> 0, true);
      view.setUint32(field + 4, high, true);
    }
    if (this.messages++ === 0) this.first = at;
    this.last = at;
    this.length = at + MESSAGE_HEAD;
  }

  endMessage(): void {
    this.view.setUint32(this.last + 1, this.length - this.last - RECORD_HEAD, true);
  }

  writeBytes(data: Uint8Array): void {
    this.reserve(data.length);
    this.bytes.set(data, this.length);
    this.length += data.length;
  }

  /** Writes a `Literal` four bytes at a time. What it writes past the end is overwritten by whatever comes next. */
  writeLiteral({ words, length }: Literal): void {
    this.reserve(length + 4);
    const { view, length: at } = this;
    for (let i = 0; i < words.length; i++) view.setUint32(at + 4 * i, words[i]!, true);
    this.length = at + length;
  }

  writeText(text: string): void {
    const count = text.length;
    this.reserve(count > SHORT_TEXT * 100 ? Buffer.byteLength(text) : 3 * count);
    const { bytes, length: at } = this;
    if (count <= SHORT_TEXT) {
      let seen = 0;
      for (let i = 0; i < count; i++) seen |= bytes[at + i] = text.charCodeAt(i);
      if (seen < 0x80) return void (this.length = at + count);
    }
    this.length = at + bytes.write(text, at);
  }

  /** Writes a whole number that is not negative, in decimal. */
  writeCount(value: number): void {
    if (value > 0x7fffffff) return this.writeText(`${value}`);
    this.reserve(10);
    const { bytes, length: start } = this;
    let end = start + 1;
    for (let power = 10; power <= value; power *= 10) end++;
    this.length = end;
    for (let rest = value | 0; end > start;) {
      const tens = (rest / 10) | 0;
      bytes[--end] = 0x30 + rest - 10 * tens;
      rest = tens;
    }
  }

  /** The start of the Chunk record, up to its records, which are not compressed. */
  head(): Uint8Array {
    const { times, records } = this;
    const size = BigInt(records.length);
    const head = Buffer.alloc(RECORD_HEAD + 40);
    let at = head.writeBigUInt64LE(40n + size, head.writeUInt8(Opcode.CHUNK));
    for (const field of [times.messageStartTime, times.messageEndTime, size]) at = head.writeBigUInt64LE(field, at);
    // The name of the compression, which is empty, lies between the checksum and the length of the records.
    head.writeBigUInt64LE(size, head.writeUInt32LE(crc32(records), at) + 4);
    return head;
  }

  /** The Message Index record of each channel that has messages here. */
  indexes(): Map<number, Uint8Array> {
    const { view, length } = this;
    const places: number[][] = [];
    for (let at = 0; at < length; at += RECORD_HEAD + view.getUint32(at + 1, true)) {
      if (view.getUint8(at) === MESSAGE) (places[view.getUint16(at + RECORD_HEAD, true)] ??= []).push(at);
    }
    const indexes = new Map<number, Uint8Array>();
    places.forEach((offsets, channelId) => {
      const size = offsets.length * INDEX_ENTRY;
      const index = new DataView(new ArrayBuffer(RECORD_HEAD + 6 + size));
      index.setUint8(0, Opcode.MESSAGE_INDEX);
      index.setUint32(1, 6 + size, true);
      index.setUint16(RECORD_HEAD, channelId, true);
      index.setUint32(RECORD_HEAD + 2, size, true);
      for (let i = 0, to = RECORD_HEAD + 6; i < offsets.length; i++, to += INDEX_ENTRY) {
        const at = offsets[i]!;
        index.setUint32(to, view.getUint32(at + LOG_TIME, true), true);
        index.setUint32(to + 4, view.getUint32(at + LOG_TIME + 4, true), true);
        index.setUint32(to + 8, at, true);
      }
      indexes.set(channelId, new Uint8Array(index.buffer));
    });
    return indexes;
  }

  reset(): void {
    this.length = this.messages = 0;
    if (this.bytes.length > KEPT_BYTES) this.resize(INITIAL_BYTES);
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.resize(Math.max(2 * this.bytes.length, this.length + count));
  }

  private resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size);
    bytes.set(this.records);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
