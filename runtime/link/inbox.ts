import { BinaryReader } from "../data/msgpack/reader.js";
import { KIND, LIMIT, list, malformed, ProtocolError, type Frame } from "./protocol.js";

const HEAD = 4;
const NOTHING = new Uint8Array();

const lengthAt = (bytes: Uint8Array, at: number): number =>
  ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0;

/** Splits a byte stream into frames. The buffer is at most twice the bytes received, whatever length a frame claims. */
export class Inbox {
  limit: number = LIMIT.helloBytes;
  private readonly reader = new BinaryReader();
  /** The bytes of an incomplete frame. The buffer is reused, since allocating costs more than copying. */
  private held = NOTHING;
  private heldBytes = 0;
  /** How many of the next bytes are a piece of a large frame, and the inbox that joins them. */
  private pieceBytes = 0;
  private joiner: Inbox | undefined = undefined;
  private readonly joiners: (Inbox | undefined)[] = [];

  /** `take` returns false to stop the delivery of frames. */
  constructor(private readonly take: (frame: Frame, bytes: number) => boolean) {}

  get isInsideFrame(): boolean {
    return this.heldBytes > 0;
  }

  /** Gives the next `count` bytes to the frame that is under way in a lane. A count of 0 discards that frame. */
  expectPiece(lane: number, count: number): void {
    if (count === 0) return void (this.joiners[lane] = undefined);
    this.joiner = this.joiners[lane] ??= new Inbox((frame, bytes) =>
      frame[0] === KIND.piece ? malformed("no piece within a piece", frame[0]) : this.take(frame, bytes),
    );
    this.joiner.limit = this.limit;
    this.pieceBytes = count;
  }

  /** Returns false if delivery was stopped. Throws a ProtocolError or a DataError, after which the inbox is useless. */
  push(bytes: Uint8Array): boolean {
    let at = 0;
    if (this.heldBytes > 0) {
      at = this.hold(bytes, at, HEAD);
      if (this.heldBytes < HEAD) return true;
      const end = HEAD + this.checked(lengthAt(this.held, 0));
      at = this.hold(bytes, at, end);
      if (this.heldBytes < end) return true;
      this.heldBytes = 0;
      if (!this.deliver(this.held, HEAD, end)) return false;
    }
    while (at < bytes.length) {
      if (this.pieceBytes > 0) {
        const piece = bytes.subarray(at, at + this.pieceBytes);
        this.pieceBytes -= piece.length;
        at += piece.length;
        if (!this.joiner!.push(piece)) return false;
        continue;
      }
      if (at + HEAD > bytes.length) break;
      const end = at + HEAD + this.checked(lengthAt(bytes, at));
      if (end > bytes.length) break;
      if (!this.deliver(bytes, at + HEAD, end)) return false;
      at = end;
    }
    if (at < bytes.length) this.hold(bytes, at, Infinity);
    return true;
  }

  /** Frees the memory that a large frame took. */
  trim(): void {
    if (this.heldBytes === 0) this.held = NOTHING;
    this.reader.release();
    for (const joiner of this.joiners) joiner?.trim();
  }

  private deliver(bytes: Uint8Array, start: number, end: number): boolean {
    return this.take(list(this.reader.read(bytes, start, end)), end - start);
  }

  private checked(length: number): number {
    if (length <= this.limit) return length;
    throw new ProtocolError(`it claims ${length} bytes, and the limit is ${this.limit}`);
  }

  /** Buffers bytes from `at` until `wanted` bytes are held, and returns the offset of the first byte not taken. */
  private hold(bytes: Uint8Array, at: number, wanted: number): number {
    const count = Math.min(wanted - this.heldBytes, bytes.length - at);
    if (count <= 0) return at;
    const needed = this.heldBytes + count;
    if (needed > this.held.length) {
      const larger = new Uint8Array(Math.min(2 * needed, wanted));
      larger.set(this.held.subarray(0, this.heldBytes));
      this.held = larger;
    }
    this.held.set(bytes.subarray(at, at + count), this.heldBytes);
    this.heldBytes = needed;
    return at + count;
  }
}
