import type { Socket } from "node:net";
import type { Channel, ChannelEvents } from "./channel.js";

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "the connection was reset",
  EPIPE: "the connection was reset",
  ENOTFOUND: "no host has that name",
  HPE_INVALID_CONSTANT: "that port does not speak HTTP; if it is a node's TCP port, use dssp.tcp://",
};

export const CLOSED = "the connection was closed";

export const socketProblem = (error: { code?: string; message: string }): string =>
  REASONS[error.code ?? ""] ?? error.message.trim();

/** A TCP or TLS socket, which may still be connecting. */
export class SocketChannel implements Channel {
  /** Public for a socket opened with `onread`, which emits no "data" events and must deliver its bytes itself. */
  events: ChannelEvents | undefined = undefined;
  private readonly closed: Promise<void>;

  constructor(private readonly socket: Socket) {
    this.closed = new Promise((resolve) => socket.once("close", () => resolve()));
  }

  get buffered(): number {
    return this.socket.writableLength;
  }

  start(events: ChannelEvents): void {
    this.events = events;
    this.socket
      .setNoDelay(true)
      .on("data", (bytes: Uint8Array) => events.data(bytes))
      .on("drain", () => events.drained())
      .on("error", (error) => events.closed(socketProblem(error)))
      .on("end", () => events.closed(CLOSED))
      .on("close", () => events.closed(CLOSED));
  }

  write(pieces: readonly Uint8Array[]): void {
    const { socket } = this;
    if (!socket.writable) return;
    if (pieces.length === 1) return void socket.write(pieces[0]!);
    socket.cork();
    for (const piece of pieces) socket.write(piece);
    socket.uncork();
  }

  close(lingerMs: number): Promise<void> {
    const { socket } = this;
    if (lingerMs === 0 || socket.connecting) {
      socket.destroy();
      return this.closed;
    }
    socket.end();
    const timer = setTimeout(() => socket.destroy(), lingerMs);
    return this.closed.then(() => clearTimeout(timer));
  }
}
