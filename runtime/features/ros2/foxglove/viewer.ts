/** One connection in the Foxglove WebSocket protocol. Its times are real ones, whatever the node's clock. */
import type { WebSocket } from "ws";
import { show } from "../../../data/error.js";
import { messageOf } from "../../../dss/contract/fault.js";
import type { ServicePort } from "../../../dss/instance/service-port.js";
import { createLog } from "../../../dss/service/log.js";
import { parseJson } from "../../../http/json-text.js";
import type { Grant } from "../../../link/grant.js";
import type { Topics } from "../topics.js";
import { Channels } from "./channels.js";
import { Outbox } from "./outbox.js";
import { Teleop } from "./teleop.js";

const PING_MS = 100;
const SILENCE_MS = 30_000;
const CLOSING_MS = 1000;
const MAX_MESSAGES_PER_SECOND = 500;
const MAX_ITEMS = 1000;
const MAX_STATUSES_PER_SECOND = 20;
const CLIENT_MESSAGE_DATA = 1;
const [WARNING, ERROR] = [1, 2];
const GOING_AWAY = 1001;

type Json = Record<string, unknown>;

function idOf(value: unknown): number {
  if (typeof value === "number" && value >>> 0 === value) return value;
  throw new Error(`An id is a whole number of 32 bits, not ${show(value)}`);
}

export class Viewer {
  private readonly outbox: Outbox;
  private readonly teleop: Teleop;
  private channels: Channels | undefined = undefined;
  private holdMs = 0;
  /**
   * When the newest ping that has been answered was sent. A twist has no time, but the connection keeps its order, so
   * one that comes after the answer was sent after that ping.
   */
  private confirmedAt = performance.now();
  /** What has happened in the current second. */
  private second = { began: performance.now(), messages: 0, statuses: new Set<string>() };

  constructor(
    private readonly socket: WebSocket,
    private readonly name: string,
    private readonly grant: Grant,
    private readonly bridge: ServicePort,
    private readonly topics: Topics,
  ) {
    this.outbox = new Outbox(socket);
    this.teleop = new Teleop(topics, grant, (reason) => this.report(ERROR, reason));
  }

  start(): void {
    const { socket, bridge } = this;
    const { runtime } = bridge.instance;
    const log = createLog(runtime.host.log, bridge.path);
    const pinging = setInterval(() => this.ping(), PING_MS);
    const leave = (): void => this.close("The bridge has stopped");
    // The viewer hears nothing before the settings are known, and is disconnected when the service ends.
    const settings = runtime.client(bridge.facet.contract, bridge.path).subscribe();
    const following = settings.subscribe({
      next: ({ op, body }) => op === "replace" && this.configure(body as { HoldFor: number }),
      error: leave,
      complete: leave,
    });
    socket.on("error", (error) => log.warning(`The viewer at ${this.name} is disconnected: ${error.message}`));
    socket.on("message", (data: Buffer, isBinary) => this.receive(data, isBinary));
    socket.on("pong", (data) => {
      const sentAt = data.length === 8 ? data.readDoubleLE() : NaN;
      if (sentAt > this.confirmedAt && sentAt <= performance.now()) this.confirmedAt = sentAt;
    });
    socket.on("close", () => {
      clearInterval(pinging);
      following.unsubscribe();
      this.release();
      log.info(`The viewer at ${this.name} has left`);
    });
    log.info(`A viewer has connected from ${this.name}`);
  }

  private configure({ HoldFor }: { HoldFor: number }): void {
    this.holdMs = HoldFor;
    if (this.channels !== undefined) return;
    this.outbox.sendJson({
      op: "serverInfo",
      name: "dsshost",
      capabilities: ["clientPublish"],
      supportedEncodings: ["cdr", "json"],
      // Lichtblick offers its ROS 2 types for publishing only to a server that names a distribution.
      metadata: { ROS_DISTRO: "jazzy" },
    });
    this.channels = new Channels(this.topics, this.grant, this.outbox);
  }

  private ping(): void {
    const now = performance.now();
    if (now - this.confirmedAt > SILENCE_MS) return this.socket.terminate();
    if (now - this.second.began >= 1000) {
      this.second = { began: now, messages: 0, statuses: new Set() };
      const { dropped } = this.outbox;
      if (dropped > 0) this.report(WARNING, `The connection is too slow, and ${dropped} messages were skipped`, "slow");
      this.outbox.dropped = 0;
    }
    const payload = Buffer.alloc(8);
    payload.writeDoubleLE(now);
    this.socket.ping(payload, false, this.outbox.flush);
  }

  private receive(data: Buffer, isBinary: boolean): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    try {
      if (++this.second.messages > MAX_MESSAGES_PER_SECOND) {
        return this.report(ERROR, `A viewer may send ${MAX_MESSAGES_PER_SECOND} messages a second. More are dropped`);
      }
      if (this.channels === undefined) throw new Error("Wait for serverInfo");
      if (!isBinary) return this.obey((parseJson(data.toString()) ?? {}) as Json, this.channels);
      if (data.length < 5 || data[0] !== CLIENT_MESSAGE_DATA) {
        throw new Error("A binary message is the byte 1, a channel's id and the payload");
      }
      this.teleop.publish(data.readUInt32LE(1), data.subarray(5), performance.now() - this.confirmedAt, this.holdMs);
    } catch (error) {
      this.report(ERROR, messageOf(error));
    }
  }

  private obey(message: Json, channels: Channels): void {
    const each = (field: string, act: (item: Json) => void): void => {
      const items = message[field];
      if (!Array.isArray(items) || items.length > MAX_ITEMS) {
        throw new Error(`${String(message.op)} needs ${field}, a list of up to ${MAX_ITEMS}`);
      }
      for (const item of items) {
        try {
          act((item ?? {}) as Json);
        } catch (error) {
          this.report(ERROR, messageOf(error));
        }
      }
    };
    switch (message.op) {
      case "subscribe":
        return each("subscriptions", ({ id, channelId }) => channels.subscribe(idOf(id), idOf(channelId)));
      case "unsubscribe":
        return each("subscriptionIds", (id) => channels.unsubscribe(idOf(id)));
      case "advertise":
        return each("channels", (channel) => this.teleop.advertise(idOf(channel.id), channel));
      case "unadvertise":
        return each("channelIds", (id) => this.teleop.unadvertise(idOf(id)));
      default:
        throw new Error(`The op is subscribe, unsubscribe, advertise or unadvertise, not ${show(message.op)}`);
    }
  }

  /** A viewer repeats its twists, and hears each reason once a second. */
  private report(level: number, message: string, id?: string): void {
    const { statuses } = this.second;
    if (statuses.has(message) || statuses.size >= MAX_STATUSES_PER_SECOND) return;
    statuses.add(message);
    this.outbox.sendJson({ op: "status", level, message, id });
  }

  private release(): void {
    this.channels?.close();
    this.teleop.close();
  }

  private close(reason: string): void {
    this.release();
    this.socket.close(GOING_AWAY, reason);
    setTimeout(() => this.socket.terminate(), CLOSING_MS).unref();
  }
}
