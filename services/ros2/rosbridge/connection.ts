/**
 * A connection to rosbridge that heals itself. Nothing is kept for sending later, and its times are real ones. rosbridge
 * acknowledges no publish, so a ping follows each: the pong shows that the message has been read.
 */
import { createConnection, type Socket } from "node:net";
import { Fault } from "dsshost";
import { WebSocket } from "ws";
import { messageOf } from "../../robotics/tasks.js";
import { Fragments } from "./fragments.js";

const RETRY_MS = { first: 100, most: 2000 };
const HANDSHAKE_MS = 5000;
const HEARTBEAT_MS = 1000;
const SILENCE_MS = 5000;
/** A publish that has not been read by then ends the connection, so that it cannot arrive later. */
const CONFIRM_MS = 400;
const MAX_MESSAGE_BYTES = 32 * 2 ** 20;

export type RosMessage = Readonly<Record<string, unknown>>;

export interface Subscription {
  readonly topic: string;
  readonly type: string;
  /** The least milliseconds between two messages. */
  readonly throttle: number;
  /** What it throws is reported as a problem. */
  readonly receive: (message: RosMessage) => void;
}

export interface ConnectionSettings {
  readonly url: string;
  readonly subscriptions: readonly Subscription[];
  readonly publications?: readonly { readonly topic: string; readonly type: string }[];
}

export interface ConnectionEvents {
  /** `problem` is undefined when it has connected. */
  onChange(problem: string | undefined): void;
  onProblem(problem: string): void;
}

function parse(text: string): RosMessage {
  const message: unknown = JSON.parse(text);
  if (typeof message !== "object" || message === null) throw new Error("It is not an object");
  return message as RosMessage;
}

export class RosbridgeConnection {
  private socket: WebSocket | undefined = undefined;
  private tcp: Socket | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private retryMs = RETRY_MS.first;
  private heardAt = 0;
  private pings = 0;
  private problem = "it is still connecting";
  private readonly fragments = new Fragments(MAX_MESSAGE_BYTES);
  private readonly unconfirmed = new Map<number, (fault?: Fault) => void>();

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly events: ConnectionEvents,
  ) {
    this.connect();
  }

  get isOpen(): boolean {
    return this.socket?.readyState === WebSocket.OPEN;
  }

  /** The same object for as long as the connection stays open. */
  get session(): object | undefined {
    return this.isOpen ? this.socket : undefined;
  }

  /** Resolves when rosbridge has read the message. Without a connection it rejects at once. */
  publish(topic: string, msg: object): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.isOpen) return reject(this.unreachable());
      const id = ++this.pings;
      const giveUp = (): unknown => this.unconfirmed.has(id) && this.retry(`it read no command for ${CONFIRM_MS} ms`);
      // After a long handler, timers fire before I/O callbacks, so a pong that has arrived gets one more turn.
      const timer = setTimeout(() => setImmediate(giveUp), CONFIRM_MS);
      this.unconfirmed.set(id, (fault) => {
        clearTimeout(timer);
        this.unconfirmed.delete(id);
        if (fault === undefined) resolve();
        else reject(fault);
      });
      this.send({ op: "publish", topic, msg });
      this.socket!.ping(String(id));
    });
  }

  close(): void {
    this.disconnect("the connection was closed");
  }

  private unreachable(): Fault {
    return new Fault("DestinationUnreachable", `No connection to rosbridge at ${this.settings.url}: ${this.problem}`);
  }

  private send(message: object): void {
    this.socket!.send(JSON.stringify(message));
  }

  private connect(): void {
    const { url } = this.settings;
    const plain = ({ host, port }: { host?: string; port?: number }) => (this.tcp = createConnection(port!, host));
    const socket = (this.socket = new WebSocket(url, {
      handshakeTimeout: HANDSHAKE_MS,
      maxPayload: MAX_MESSAGE_BYTES,
      perMessageDeflate: false,
      ...(new URL(url).protocol === "ws:" && { createConnection: plain as typeof createConnection }),
    }));
    // A large image on a slow link is no silence.
    socket.on("upgrade", ({ socket: stream }) =>
      socket.once("open", () => stream.on("data", () => (this.heardAt = performance.now()))),
    );
    socket.on("open", () => this.greet());
    socket.on("message", (data: Buffer) => socket === this.socket && this.receive(data));
    socket.on("pong", (data) => {
      this.retryMs = RETRY_MS.first;
      // A peer may answer only the newest of several pings.
      for (const [id, settle] of this.unconfirmed) if (id <= Number(data.toString())) settle();
    });
    socket.on("error", (error) => socket === this.socket && this.retry(messageOf(error)));
    socket.on("close", () => socket === this.socket && this.retry("it closed the connection"));
  }

  private greet(): void {
    const { subscriptions, publications = [] } = this.settings;
    for (const { topic, type } of publications) this.send({ op: "advertise", id: `advertise:${topic}`, topic, type });
    for (const { topic, type, throttle } of subscriptions) {
      this.send({ op: "subscribe", id: `subscribe:${topic}`, topic, type, throttle_rate: throttle, queue_length: 1 });
    }
    this.heardAt = performance.now();
    this.timer = setInterval(() => {
      if (performance.now() - this.heardAt > SILENCE_MS) this.retry(`it was silent for ${SILENCE_MS / 1000} s`);
      else this.socket!.ping();
    }, HEARTBEAT_MS);
    this.events.onChange(undefined);
  }

  private receive(data: Buffer): void {
    let about = "A message";
    try {
      const sent = parse(data.toString());
      const whole = sent.op === "fragment" ? this.fragments.add(sent) : undefined;
      const { op, topic, msg, level } = whole === undefined ? sent : parse(whole);
      if (op === "status" && (level === "error" || level === "warning")) {
        return this.events.onProblem(`rosbridge says: ${String(msg)}`);
      }
      for (const each of this.settings.subscriptions) {
        if (op !== "publish" || topic !== each.topic) continue;
        about = `A message on ${each.topic}`;
        if (typeof msg !== "object" || msg === null) throw new Error("It has no msg");
        each.receive(msg as RosMessage);
      }
    } catch (error) {
      const reason = error instanceof SyntaxError ? "It is not JSON" : messageOf(error);
      this.events.onProblem(`${about} from rosbridge was ignored. ${reason}`);
    }
  }

  private retry(problem: string): void {
    this.disconnect(problem);
    this.timer = setTimeout(() => this.connect(), this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, RETRY_MS.most);
    this.events.onChange(this.unreachable().reason);
  }

  private disconnect(problem: string): void {
    const { socket, tcp, isOpen } = this;
    this.problem = problem;
    this.socket = this.tcp = undefined;
    clearTimeout(this.timer);
    // After an ordinary close the kernel goes on sending what it holds. A reset makes it discard that.
    if (isOpen && this.unconfirmed.size > 0 && tcp?.writable) tcp.resetAndDestroy();
    socket?.terminate();
    for (const settle of this.unconfirmed.values()) settle(this.unreachable());
  }
}
