import type { MessagePort } from "node:worker_threads";
import type { Channel, ChannelEvents } from "./channel.js";

/** A worker's message port. The channel never reports `closed`, since the thread's owner knows better why it ended. */
export class PortChannel implements Channel {
  /** A port does not report its backlog. The thread's owner bounds it, by `written`. */
  readonly buffered = 0;
  readonly inProcess = true;
  /** All the bytes that have been posted. */
  written = 0;

  constructor(private readonly port: MessagePort) {}

  start(events: ChannelEvents): void {
    this.port.on("message", (bytes: Uint8Array) => events.data(bytes));
  }

  write(pieces: readonly Uint8Array[]): void {
    // Posting a view would copy all of the buffer behind it.
    const bytes = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
    let at = 0;
    for (const piece of pieces) {
      bytes.set(piece, at);
      at += piece.length;
    }
    this.written += bytes.length;
    this.port.postMessage(bytes, [bytes.buffer]);
  }

  close(): Promise<void> {
    this.port.close();
    return Promise.resolve();
  }
}
