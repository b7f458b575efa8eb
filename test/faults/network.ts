/** A network of byte streams that behave as TCP connections do, with latency, bandwidth and a socket buffer. */
import type { VirtualClock } from "../../runtime/ccr/virtual-clock.js";
import type { Channel, ChannelEvents } from "../../runtime/link/channel.js";
import type { Process } from "./process.js";

/** What the kernel takes from a writer at once. Nothing can overtake these bytes. */
const SOCKET_BUFFER = 256 * 1024;
export const FAST_BYTES_PER_MS = 100_000;
const MAX_SEGMENT = 64 * 1024;
/** A slow link delivers a segment this often. */
const SEGMENT_MS = 40;

/** One direction between two nodes. */
export class Route {
  slowUntil = 0;
  slowBytesPerMs = FAST_BYTES_PER_MS;
  stalledUntil = 0;
  /** Until then, a dial is refused. */
  refusesUntil = 0;
  /** Until then, a dial gets no answer. */
  silentUntil = 0;
}

export class Socket implements Channel {
  other: Socket | undefined = undefined;
  isClosed = false;
  /** Nothing arrives any more, and neither end is told. */
  isSevered = false;
  private events: ChannelEvents | undefined = undefined;
  private readonly unsent: { bytes: Uint8Array; writtenAt: number }[] = [];
  private unsentBytes = 0;
  private closedAt: number | undefined = undefined;
  private isSending = false;
  private onClosed: (() => void) | undefined = undefined;

  constructor(
    private readonly network: Network,
    readonly process: Process,
    readonly to: number,
  ) {}

  get buffered(): number {
    return Math.max(0, this.unsentBytes - SOCKET_BUFFER);
  }

  start(events: ChannelEvents): void {
    this.events = events;
  }

  write(pieces: readonly Uint8Array[]): void {
    if (this.isClosed || this.process.isDead) return;
    const bytes = Buffer.concat(pieces);
    this.unsent.push({ bytes, writtenAt: this.network.time.elapsed() });
    this.unsentBytes += bytes.length;
    this.send();
  }

  close(lingerMs: number): Promise<void> {
    if (this.isClosed || this.process.isDead) return Promise.resolve();
    if (!this.other?.isClosed) this.network.onHangUp(this.process.node, this.to);
    this.shut();
    if (lingerMs === 0) return Promise.resolve(this.discardBuffered());
    return new Promise((resolve) => {
      const timer = this.process.setTimer(lingerMs, () => (this.discardBuffered(), resolve()));
      this.onClosed = () => (timer.cancel(), resolve());
    });
  }

  /** Closes this end. The kernel still delivers what it has taken, and then the end of the stream. */
  shut(): void {
    this.isClosed = true;
    this.closedAt = this.network.time.elapsed();
    this.network.sockets.delete(this);
    this.send();
  }

  discardBuffered(): void {
    while (this.buffered > 0) {
      const last = this.unsent.at(-1)!;
      const excess = Math.min(this.buffered, last.bytes.length);
      last.bytes = last.bytes.subarray(0, last.bytes.length - excess);
      this.unsentBytes -= excess;
      if (last.bytes.length === 0) this.unsent.pop();
    }
  }

  /** Tells this end that the connection is gone. */
  end(reason: string): void {
    this.process.run(() => {
      this.onClosed?.();
      if (this.isClosed) return;
      this.shut();
      this.events?.closed(reason);
    });
  }

  send(): void {
    const { time, latency } = this.network;
    const writtenAt = this.unsent[0]?.writtenAt ?? this.closedAt;
    if (this.isSending || this.isSevered || this.other === undefined || writtenAt === undefined) return;
    const now = time.elapsed();
    const route = this.network.route(this.process.node, this.to);
    const rate = now < route.slowUntil ? route.slowBytesPerMs : FAST_BYTES_PER_MS;
    const size = Math.min(this.unsentBytes, MAX_SEGMENT, rate * SEGMENT_MS);
    const arrive = (): void => {
      const stall = route.stalledUntil - time.elapsed();
      if (stall > 0) time.setTimer(stall, arrive);
      else if (!this.isSevered) this.deliver(size);
    };
    this.isSending = true;
    time.setTimer(Math.max(0, writtenAt + latency - now) + Math.floor(size / rate), arrive);
  }

  private deliver(size: number): void {
    const other = this.other!;
    if (this.unsent.length === 0) return other.end("the connection was closed");
    const wasBuffering = this.buffered > 0;
    const arrivedBy = this.network.time.elapsed() - this.network.latency;
    const pieces: Uint8Array[] = [];
    for (let left = size; left > 0 && this.unsent[0] !== undefined && this.unsent[0].writtenAt <= arrivedBy;) {
      const head = this.unsent[0];
      const piece = head.bytes.subarray(0, left);
      head.bytes = head.bytes.subarray(piece.length);
      if (head.bytes.length === 0) this.unsent.shift();
      pieces.push(piece);
      left -= piece.length;
      this.unsentBytes -= piece.length;
    }
    const bytes = Buffer.concat(pieces);
    this.isSending = false;
    this.send();
    other.process.run(() => void (other.isClosed || other.events!.data(bytes)));
    if (wasBuffering && this.buffered === 0) this.process.run(() => void (this.isClosed || this.events!.drained()));
  }
}

export class Network {
  /** The open ends of all connections. */
  readonly sockets = new Set<Socket>();
  readonly listeners = new Map<number, { process: Process; accept(channel: Channel, from: string): void }>();
  private readonly routes = new Map<string, Route>();

  /** `onHangUp` hears of each connection that a node closes of its own accord. */
  constructor(
    readonly time: VirtualClock,
    readonly latency: number,
    readonly onHangUp: (from: number, to: number) => void,
  ) {}

  route(from: number, to: number): Route {
    const key = `${from} ${to}`;
    if (!this.routes.has(key)) this.routes.set(key, new Route());
    return this.routes.get(key)!;
  }

  dial(process: Process, to: number): Channel {
    const socket = new Socket(this, process, to);
    const route = this.route(process.node, to);
    const connect = (): void => {
      const now = this.time.elapsed();
      const listener = this.listeners.get(to);
      if (socket.isClosed || socket.isSevered || now < route.silentUntil) return;
      if (now < route.stalledUntil) return void this.time.setTimer(route.stalledUntil - now, connect);
      if (listener === undefined || now < route.refusesUntil) return socket.end("nothing listens there");
      const accepted = new Socket(this, listener.process, process.node);
      [socket.other, accepted.other] = [accepted, socket];
      this.sockets.add(accepted);
      listener.process.run(() => void (accepted.isClosed || listener.accept(accepted, `node${process.node}`)));
      socket.send();
    };
    this.sockets.add(socket);
    this.time.setTimer(2 * this.latency, connect);
    return socket;
  }

  /** Breaks every connection between two nodes. A silent cut leaves both ends half open. */
  cut(a: number, b: number, isSilent: boolean): void {
    const cut = [...this.sockets].filter(({ process: { node }, to }) =>
      node === a ? to === b : node === b && to === a,
    );
    for (const socket of cut) socket.isSevered = true;
    if (!isSilent) for (const socket of cut) socket.end("the connection was reset");
  }

  /** Closes the sockets of a process that has ended. After a power loss, the other ends hear nothing. */
  release(process: Process, isSilent: boolean): void {
    this.listeners.delete(process.node);
    for (const socket of [...this.sockets].filter((socket) => socket.process === process)) {
      socket.isSevered ||= isSilent;
      socket.discardBuffered();
      socket.shut();
    }
  }
}
