import type { Socket } from "node:net";
import type { Channel, ChannelEvents } from "./channel.js";
import { CLOSED, socketProblem } from "./socket-channel.js";

interface SocketEvent {
  readonly data?: unknown;
  readonly error?: Error & { code?: string };
}

/** What a browser's WebSocket and that of the `ws` package share, and the extras of the latter. */
export interface WebSocketLike {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  addEventListener(type: "open" | "message" | "error" | "close", listener: (event: SocketEvent) => void): void;
  send(bytes: Uint8Array, onSent?: () => void): void;
  close(): void;
  terminate?(): void;
}

export const MAX_MESSAGE = 256 * 1024;
/** Longer writes are split, since a browser hears nothing of a message until all of it has come. */
const SENT_MESSAGE = 32 * 1024;
const NOTHING = new Uint8Array();
const [CONNECTING, OPEN] = [0, 1];

function problemOf(error: SocketEvent["error"]): string {
  // A browser's error event carries no cause.
  if (error === undefined) return "the connection failed";
  const isTooLong = error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH";
  return isTooLong ? `a WebSocket message is longer than ${MAX_MESSAGE} bytes` : socketProblem(error);
}

export class WebSocketChannel implements Channel {
  private readonly early: Uint8Array[] = [];
  private readonly closed: Promise<void>;
  private events: ChannelEvents | undefined = undefined;
  private stream: Socket | undefined = undefined;
  private onSent: (() => void) | undefined = undefined;

  constructor(private readonly socket: WebSocketLike) {
    this.closed = new Promise((resolve) => socket.addEventListener("close", () => resolve()));
  }

  get buffered(): number {
    return this.socket.bufferedAmount;
  }

  /** Takes the socket under an open WebSocket, whose bytes show that the peer is alive before a message is whole. */
  watch(stream: Socket): void {
    this.stream = stream.on("data", () => this.events?.data(NOTHING));
  }

  start(events: ChannelEvents): void {
    const { socket } = this;
    this.events = events;
    if (socket.binaryType === "blob") socket.binaryType = "arraybuffer";
    this.onSent = () => events.drained();
    socket.addEventListener("open", () => this.write(this.early.splice(0)));
    socket.addEventListener("message", ({ data }) => {
      if (typeof data === "string") events.closed("a text message came, and a link takes binary ones");
      else events.data(data instanceof Uint8Array ? data : new Uint8Array(data as ArrayBuffer));
    });
    socket.addEventListener("error", ({ error }) => events.closed(problemOf(error)));
    socket.addEventListener("close", () => events.closed(CLOSED));
  }

  write(pieces: readonly Uint8Array[]): void {
    const { socket } = this;
    if (socket.readyState === CONNECTING) this.early.push(...pieces);
    if (socket.readyState !== OPEN || pieces.length === 0) return;
    const corked = pieces.length > 1 || pieces[0]!.length > SENT_MESSAGE ? this.stream : undefined;
    corked?.cork();
    for (const piece of pieces) {
      for (let at = 0; at < piece.length; at += SENT_MESSAGE) {
        socket.send(piece.length > SENT_MESSAGE ? piece.subarray(at, at + SENT_MESSAGE) : piece, this.onSent);
      }
    }
    corked?.uncork();
  }

  close(lingerMs: number): Promise<void> {
    const { socket } = this;
    socket.close();
    // A browser's WebSocket has no `terminate`. It closes in the background, so there is nothing to wait for.
    if (socket.terminate === undefined) return Promise.resolve();
    const timer = setTimeout(() => socket.terminate?.(), lingerMs);
    return this.closed.then(() => clearTimeout(timer));
  }
}
