/**
 * Subscriptions as server-sent events. A full socket pauses its subscription, whose own backlog is bounded, so a
 * client that never reads costs bounded memory and hears of its loss as a gap. A notification is encoded once.
 */
import { show } from "../data/error.js";
import { toJson } from "../data/json.js";
import { jsonPieces } from "../data/json-pieces.js";
import type { Feed, NotificationSink, Published } from "../dss/call/target.js";
import type { SubscribeOptions } from "../dss/contract/client-types.js";
import { asFault, type Fault } from "../dss/contract/fault.js";
import { EVENT_STREAM_HEADERS, HEARTBEAT_MS, sendNothing } from "./answers.js";
import { parameterOf, type Exchange } from "./exchange.js";
import { badRequest } from "./faults.js";
import { spellingIn } from "./operations.js";
import { encodePieces, isLarge, writeChunks } from "./slices/long-text.js";

type Encoded = Buffer | Promise<Buffer[]>;

const encoded = new WeakMap<Published, Encoded>();

function* eventPieces({ op, seq }: Published, body: Iterable<string>): Iterable<string> {
  yield `id: ${seq}\ndata: {"op":"${op}","body":`;
  yield* body;
  yield `,"seq":${seq}}\n\n`;
}

/** A large notification is encoded in slices. */
function encode(notification: Published): Encoded {
  let bytes = encoded.get(notification);
  if (bytes === undefined) {
    const { body, shape } = notification;
    bytes = isLarge(shape.type, body)
      ? encodePieces(eventPieces(notification, jsonPieces(shape.type, body)))
      : Buffer.from([...eventPieces(notification, [toJson(shape.type, body)])].join(""));
    encoded.set(notification, bytes);
  }
  return bytes;
}

function optionsOf(exchange: Exchange): SubscribeOptions {
  const { contract, request } = exchange;
  exchange.allowParameters(["format", "operations", "key", "count", "buffer"]);
  const wholeNumber = (name: string): number | undefined => {
    const text = parameterOf(request, name);
    if (text !== undefined && !/^\d+$/.test(text)) throw badRequest(`${name} is a whole number, not ${show(text)}`);
    return text === undefined ? undefined : Number(text);
  };
  const names = ["replace", ...Object.keys(contract.operations)];
  const wanted = parameterOf(request, "operations")?.split(",");
  return {
    operations: wanted?.map((name) => spellingIn(names, name.trim()) ?? name),
    key: parameterOf(request, "key"),
    count: wholeNumber("count"),
    buffer: wholeNumber("buffer"),
  };
}

/** The status waits for the snapshot, so that a subscription which is refused gets an ordinary fault. */
class SseStream implements NotificationSink {
  private readonly feed: Feed;
  private started = false;
  /** Set while a large notification is under way. Nothing else may be written meanwhile. */
  private writing: Promise<void> | undefined = undefined;

  constructor(
    private readonly exchange: Exchange,
    options: SubscribeOptions,
    private readonly onEnd: (refusal?: Fault) => void,
  ) {
    this.feed = exchange.target.subscribe(options, this);
    exchange.reply.raw.on("drain", () => this.writing === undefined && this.feed.resume());
    exchange.request.raw.socket.once("close", this.hangUp);
  }

  next(notification: Published): boolean {
    const { reply } = this.exchange;
    try {
      const bytes = encode(notification);
      if (!this.started) {
        this.started = true;
        reply.hijack().raw.writeHead(200, EVENT_STREAM_HEADERS);
      }
      if (Buffer.isBuffer(bytes)) return reply.raw.write(bytes);
      this.writing = this.writeLarge(bytes);
      return false;
    } catch (error) {
      this.end(asFault(error));
      return false;
    }
  }

  end(fault?: Fault): void {
    const { reply } = this.exchange;
    if (this.writing) return void this.writing.then(() => this.end(fault));
    if (reply.raw.writableEnded) return;
    if (!this.started && fault !== undefined) return this.release(fault);
    if (!this.started) sendNothing(reply, 204);
    else reply.raw.end(fault ? `event: fault\ndata: ${JSON.stringify(fault)}\n\n` : "event: end\ndata: {}\n\n");
    this.release();
  }

  /** Does not wait for a client that has stopped reading. */
  shutDown(): void {
    const { reply, runtime } = this.exchange;
    const isStalled = reply.raw.writableNeedDrain || this.writing !== undefined;
    this.end(runtime.closed());
    if (isStalled) reply.raw.destroy();
  }

  beat(): void {
    const { raw } = this.exchange.reply;
    if (this.started && !this.writing && !raw.writableNeedDrain) raw.write(":\n\n");
  }

  private async writeLarge(chunks: Promise<Buffer[]>): Promise<void> {
    const { raw } = this.exchange.reply;
    try {
      await writeChunks(raw, await chunks);
      this.writing = undefined;
      if (!raw.writableNeedDrain) this.feed.resume();
    } catch (error) {
      this.writing = undefined;
      this.end(asFault(error));
    }
  }

  private readonly hangUp = (): void => {
    this.exchange.reply.hijack();
    this.release();
  };

  private release(refusal?: Fault): void {
    this.feed.close();
    this.exchange.request.raw.socket.off("close", this.hangUp);
    this.onEnd(refusal);
  }
}

export class EventStreams {
  private readonly open = new Set<SseStream>();
  private heartbeat: NodeJS.Timeout | undefined = undefined;

  /** Resolves when the stream has ended, and rejects if it could not begin. */
  serve(exchange: Exchange): Promise<void> {
    const { request, reply } = exchange;
    exchange.demand("subscribe");
    const options = optionsOf(exchange);
    return new Promise((resolve, reject) => {
      if (request.method === "HEAD" || request.raw.socket.destroyed) {
        reply.hijack().raw.writeHead(200, EVENT_STREAM_HEADERS).end();
        return resolve();
      }
      const stream = new SseStream(exchange, options, (refusal) => {
        this.open.delete(stream);
        if (this.open.size === 0) clearInterval(this.heartbeat);
        if (refusal === undefined) resolve();
        else reject(refusal);
      });
      if (this.open.size === 0)
        this.heartbeat = setInterval(() => this.open.forEach((each) => each.beat()), HEARTBEAT_MS);
      this.open.add(stream);
    });
  }

  close(): void {
    for (const stream of this.open) stream.shutDown();
  }
}
