/**
 * One connection to a broker. It has a client of its own and a clean session, and is never resumed, so that nothing is
 * queued or sent again. It ends as soon as the broker has been silent for too long, so that nothing is delivered late.
 */
import { setMaxListeners } from "node:events";
import { readFile } from "node:fs/promises";
import net from "node:net";
import path from "node:path";
import tls from "node:tls";
import { Fault } from "dsshost";
import type { IClientPublishOptions, IPublishPacket, MqttClient } from "mqtt";
import type { Statistics } from "../line/line.js";
import { parseBrokerUrl, type BrokerSettings } from "./settings.js";

export const MAX_PAYLOAD_BYTES = 2 ** 20;
/** The broker keeps larger packets to itself. Smaller ones that are still too large are counted. */
const MAX_PACKET_BYTES = 16 * MAX_PAYLOAD_BYTES;
const MAX_UNSENT_BYTES = 4 * MAX_PAYLOAD_BYTES;
const PING_MS = 1000;
const KEEP_ALIVE_S = 10;
const NO_SUBSCRIBERS = 0x10;

export type Message = IPublishPacket & { readonly payload: Buffer };

export interface SessionOptions {
  /** `Timeout` is read anew at each use. */
  readonly settings: BrokerSettings;
  readonly root: string;
  readonly clientId: string;
  readonly version: 4 | 5;
  readonly statistics: Statistics;
  /** The topic on which the broker says "offline" when the connection ends. */
  readonly statusTopic?: string | undefined;
  readonly onMessage: (message: Message, session: Session) => void;
}

async function readPem(name: "CaFile" | "CertificateFile" | "KeyFile", { settings, root }: SessionOptions) {
  if (settings[name] === "") return undefined;
  const text = await readFile(path.resolve(root, settings[name]), "utf8").catch((error: Error) => {
    throw new Error(`${name}: ${error.message}`, { cause: error });
  });
  if (!text.includes("-----BEGIN ")) throw new Error(`${name}: ${settings[name]} is not a PEM file`);
  return text.replace(/^\uFEFF/, "");
}

export class Session {
  /** Why the session has ended, once it has. */
  reason: string | undefined = undefined;
  /** The code with which the broker refused the connection, if it did. */
  refusal: number | undefined = undefined;
  private readonly controller = new AbortController();
  /** Fires when the session ends. */
  readonly signal: AbortSignal = this.controller.signal;
  readonly ended = new Promise<void>((resolve) => this.signal.addEventListener("abort", () => resolve()));

  private client: MqttClient | undefined = undefined;
  private socket: net.Socket | undefined = undefined;
  private heartbeat: NodeJS.Timeout | undefined = undefined;
  private readonly waiting = new Set<() => void>();
  private readonly retaining = new Set<Promise<unknown>>();
  private receiveMaximum = Infinity;
  /** The reason codes of acknowledgements, by message, until the library calls back. */
  private readonly reasonCodes = new Map<number | undefined, number | undefined>();
  /** When each unanswered ping was sent. */
  private readonly pings: number[] = [];
  /** All that arrives from now on left the broker after this time. */
  private freshSince = 0;

  constructor(private readonly options: SessionOptions) {
    // Each request that is under way listens.
    setMaxListeners(0, this.signal);
  }

  /** Rejects if the session ends first. */
  async open(): Promise<void> {
    const { options } = this;
    const { settings, statistics, statusTopic } = options;
    const { host, port, isSecure } = parseBrokerUrl(settings.Url);
    if (!isSecure && settings.CaFile + settings.CertificateFile !== "") throw new Error("Certificates need mqtts://");
    const names = ["CaFile", "CertificateFile", "KeyFile"] as const;
    const [ca, cert, key] = await Promise.all(names.map((name) => readPem(name, options)));
    const secureContext = isSecure ? tls.createSecureContext({ ca, cert, key }) : undefined;
    const { MqttClient } = await import("mqtt");
    this.signal.throwIfAborted();

    const socket = (this.socket = net.connect({ host, port, noDelay: true }));
    const servername = net.isIP(host) ? undefined : host;
    const stream = isSecure ? tls.connect({ socket, host, servername, secureContext }) : socket;
    for (const each of new Set([socket, stream])) {
      each.on("error", (error: NodeJS.ErrnoException) => this.end(error.message || String(error.code)));
    }
    const client = (this.client = new MqttClient(() => stream, {
      ...{ protocolVersion: options.version, clientId: options.clientId, keepalive: KEEP_ALIVE_S, clean: true },
      ...{ reconnectPeriod: 0, resubscribe: false, queueQoSZero: false, writeCache: false },
      username: settings.Username || (settings.Password ? "" : undefined),
      password: settings.Password || undefined,
      properties: { maximumPacketSize: MAX_PACKET_BYTES },
      ...(statusTopic && { will: { topic: statusTopic, payload: Buffer.from("offline"), retain: true, qos: 1 } }),
    }));
    client.on("error", (error) => this.end(error.message));
    client.on("close", () => this.end("The broker has closed the connection"));
    client.on("packetreceive", (packet) => {
      if (packet.cmd === "connack") this.refusal = packet.reasonCode || packet.returnCode || undefined;
      if (packet.cmd === "connack") this.receiveMaximum = packet.properties?.receiveMaximum || Infinity;
      if (packet.cmd === "puback") this.reasonCodes.set(packet.messageId, packet.reasonCode);
      if (packet.cmd === "pingresp" && this.isFresh()) this.freshSince = this.pings.shift() ?? this.freshSince;
    });
    client.on("message", (_topic, payload, packet) => {
      statistics.BytesReceived += payload.length;
      if (this.isFresh()) options.onMessage({ ...packet, payload }, this);
    });
    await this.answerTo(() => new Promise((resolve) => client.once("connect", resolve)));
    this.freshSince = performance.now();
    this.heartbeat = setInterval(() => this.ping(), PING_MS);
  }

  /** In MQTT 5 a message keeps its retain flag even when it is new, and the session does not hear itself. */
  async subscribe(topics: readonly string[], { keepsRetainFlag = false } = {}): Promise<void> {
    if (topics.length === 0) return;
    const flags = this.options.version === 5 && { rap: keepsRetainFlag, nl: true };
    await this.answerTo(() => this.client!.subscribeAsync([...topics], { qos: 0, ...flags }));
  }

  /** Resolves when the broker has dealt with all that was sent before. */
  async roundTrip(): Promise<void> {
    await this.answerTo(() => this.client!.unsubscribeAsync("dsshost/none"));
  }

  /** Resolves when the broker has stored the message. */
  async retain(topic: string, payload: string): Promise<void> {
    // The library would send more than the broker's Receive Maximum, for which a broker may hang up.
    while (this.retaining.size >= this.receiveMaximum) await Promise.race(this.retaining).catch(() => {});
    const stored = this.answerTo(() => this.publish(topic, payload, { qos: 1, retain: true }));
    const settled: Promise<unknown> = stored.finally(() => this.retaining.delete(settled));
    this.retaining.add(settled);
    await settled;
  }

  /** Sends without an answer. Returns false, with nothing sent, if the connection is lost or far behind. */
  post(topic: string, payload: string, properties?: IClientPublishOptions["properties"]): boolean {
    if (this.reason !== undefined || this.client!.stream.writableLength > MAX_UNSENT_BYTES) return false;
    this.publish(topic, payload, { qos: 0, properties }).catch(() => {});
    return true;
  }

  /** Resolves when the broker has taken a command that it will not keep for a device that is away. */
  async command(topic: string, payload: string, signal: AbortSignal): Promise<void> {
    const { version, settings } = this.options;
    // TCP would go on resending a command that its caller no longer wants.
    const withdraw = (): void => this.end("A command was withdrawn on its way");
    signal.addEventListener("abort", withdraw);
    try {
      if (version === 4) {
        // Without an expiry, only QoS 0 is safe. The answer to the next packet shows that the broker has read it.
        this.publish(topic, payload, { qos: 0 }).catch(() => {});
        return await this.roundTrip();
      }
      const properties = { messageExpiryInterval: Math.ceil(settings.Timeout / 1000) };
      const reasonCode = await this.answerTo(() => this.publish(topic, payload, { qos: 1, properties }));
      if (reasonCode === NO_SUBSCRIBERS) throw new Fault("DestinationUnreachable", `No device listens on ${topic}`);
    } finally {
      signal.removeEventListener("abort", withdraw);
    }
  }

  /** Resets the socket, which discards what is unsent and makes the broker publish the will. */
  end(reason: string): void {
    if (this.reason !== undefined) return;
    this.reason = reason;
    clearInterval(this.heartbeat);
    const { socket } = this;
    if (socket?.readyState === "open") socket.resetAndDestroy();
    else socket?.destroy();
    this.client?.end(true);
    for (const fail of this.waiting) fail();
    this.controller.abort(new Fault("DestinationUnreachable", reason));
  }

  /** Ends the session if what arrives now may be older than a ping's interval and the timeout. */
  isFresh(): boolean {
    const age = performance.now() - this.freshSince;
    if (this.heartbeat !== undefined && age > PING_MS + this.options.settings.Timeout) {
      this.end(`The broker has not been heard for ${Math.round(age / 1000)} s`);
    }
    return this.reason === undefined;
  }

  /** For how many milliseconds the answer to a ping is overdue. What arrives now may have been held up that long. */
  lag(): number {
    return this.heartbeat === undefined ? 0 : Math.max(0, performance.now() - this.freshSince - PING_MS);
  }

  private ping(): void {
    if (!this.isFresh()) return;
    this.pings.push(performance.now());
    this.client!.sendPing();
  }

  /** Gives the reason code of the broker's acknowledgement, which the library tells only in its event. */
  private publish(topic: string, payload: string, options: IClientPublishOptions): Promise<number | undefined> {
    const client = this.client!;
    this.options.statistics.Requests++;
    this.options.statistics.BytesSent += Buffer.byteLength(payload);
    return new Promise((resolve, reject) => {
      client.publish(topic, payload, options, (error, sent) => {
        if (error) reject(new Fault("OperationFailed", `The broker refused ${topic}: ${error.message}`));
        else resolve(this.reasonCodes.get(sent?.messageId));
        this.reasonCodes.delete(sent?.messageId);
      });
    });
  }

  private answerTo<T>(request: () => Promise<T>): Promise<T> {
    const { settings, statistics } = this.options;
    const began = performance.now();
    return new Promise<T>((resolve, reject) => {
      const fail = (): void => {
        settle();
        reject(new Fault("DestinationUnreachable", this.reason!));
      };
      const timer = setTimeout(() => {
        statistics.Timeouts++;
        this.end(`The broker did not answer within ${settings.Timeout} ms`);
      }, settings.Timeout);
      const settle = (): void => {
        clearTimeout(timer);
        this.waiting.delete(fail);
      };
      if (this.reason !== undefined) return fail();
      this.waiting.add(fail);
      const answered = (answer: T): void => {
        statistics.RoundTrip = performance.now() - began;
        resolve(answer);
      };
      request().then(answered, reject).finally(settle);
    });
  }
}
