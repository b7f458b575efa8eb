/** What goes out to one viewer. While its socket is full, only the newest message of each source waits. */
import type { WebSocket } from "ws";

const FULL_BYTES = 128 * 1024;
/** Advertisements and statuses cannot be skipped, so a viewer that lets this much pile up is disconnected. */
const MAX_BYTES = 64 * 2 ** 20;
const MESSAGE_DATA = 1;
const HEADER_BYTES = 13;

export class Outbox {
  /** How many messages a newer one has replaced. */
  dropped = 0;
  private readonly waiting = new Map<object, { subscription: number; bytes: Uint8Array; time: bigint }>();

  constructor(private readonly socket: WebSocket) {}

  sendJson(message: object): void {
    if (this.socket.bufferedAmount > MAX_BYTES) return this.socket.terminate();
    this.socket.send(JSON.stringify(message), this.flush);
  }

  sendData(source: object, subscription: number, bytes: Uint8Array, time: bigint): void {
    if (this.waiting.has(source)) this.dropped++;
    this.waiting.set(source, { subscription, bytes, time });
    this.flush();
  }

  forget(source: object): void {
    this.waiting.delete(source);
  }

  /** Sources take turns, so that a camera does not starve the others. */
  readonly flush = (): void => {
    const { socket } = this;
    for (const [source, { subscription, bytes, time }] of this.waiting) {
      if (socket.readyState !== socket.OPEN || socket.bufferedAmount >= FULL_BYTES) return;
      this.waiting.delete(source);
      const frame = Buffer.allocUnsafe(HEADER_BYTES + bytes.length);
      frame.writeUInt8(MESSAGE_DATA, 0);
      frame.writeUInt32LE(subscription, 1);
      frame.writeBigUInt64LE(time, 5);
      frame.set(bytes, HEADER_BYTES);
      socket.send(frame, this.flush);
    }
  };
}
