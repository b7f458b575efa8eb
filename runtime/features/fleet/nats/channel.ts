/**
 * A byte stream over NATS messages. NATS keeps their order but may drop some, so each has a sequence number, and a
 * missing number closes the channel. Bytes are sent in pieces below the server's payload limit, with a bounded window
 * in flight, so that the server never drops a node as a slow consumer. docs/link-protocol.md has the messages.
 */
import { randomInt } from "node:crypto";
import type { Msg, NatsConnection, Subscription } from "@nats-io/transport-node";
import { realClock, type Cancellable } from "../../../ccr/clock.js";
import { Fifo } from "../../../ccr/fifo.js";
import { messageOf } from "../../../dss/contract/fault.js";
import type { Channel, ChannelEvents } from "../../../link/channel.js";

export const MESSAGE = { open: 1, accept: 2, data: 3, received: 4, close: 5 } as const;
/** The header's size in bytes: the kind (1), the sender's tag (4) and the sequence number (4). */
export const HEAD = 9;
/** Pieces are small, since on a slow network a node's heartbeats and lease renewals queue behind them. */
const PIECE_BYTES = 128 * 1024;
const WINDOW_BYTES = 2 ** 20;
const REDIAL_MS = 100;
const CHECK_EVERY_MS = 100;
const NO_RESPONDERS = 503;
const NO_REPLY = {};

const numberAt = (bytes: Uint8Array, at: number): number =>
  ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 0;

/** A message's body as text, sanitized for the log, where a line break could forge an entry. */
export const textOf = ({ data }: Msg): string =>
  new TextDecoder().decode(data.subarray(HEAD, HEAD + 500)).replace(/\p{Cc}/gu, " ");

export interface DialOptions {
  readonly subject: string;
  /** The dialling node's name, for the other end's log. */
  readonly from: string;
  /** The reason to give if nobody listens there. */
  readonly absence: string;
  /** For how many milliseconds to retry while nobody listens. */
  readonly retryForMs: number;
}

export class NatsChannel implements Channel {
  buffered = 0;
  /** Called before any bytes are sent or delivered. If it returns a reason, the channel closes instead. */
  guard: (() => string | undefined) | undefined = undefined;
  private events: ChannelEvents | undefined = undefined;
  private readonly subscription: Subscription;
  private readonly replyTo: { reply: string };
  /** An open message may be accepted twice, as by a frozen leader and its successor. Tags tell the senders apart. */
  private readonly tag = randomInt(2 ** 32);
  private peer: { readonly subject: string; readonly tag: number } | undefined = undefined;
  private readonly waiting = new Fifo<Uint8Array>();
  /** How many bytes of the first queued piece have been sent. */
  private offset = 0;
  private checkedAt = -Infinity;
  private sent = 0;
  private heard = 0;
  private bytesInFlight = 0;
  private bytesToConfirm = 0;
  private onNoResponders = (): void => this.abort("the other end has left NATS");
  private onEmpty: (() => void) | undefined = undefined;
  private timer: Cancellable | undefined = undefined;
  private ended = false;

  constructor(
    private readonly connection: Pick<NatsConnection, "subscribe" | "publish" | "info">,
    subject: string,
    private readonly onEnded: () => void,
  ) {
    this.replyTo = { reply: subject };
    this.subscription = connection.subscribe(subject, {
      callback: (error, message) => (error === null ? this.take(message) : this.abort(error.message)),
    });
  }

  dial({ subject, from, absence, retryForMs }: DialOptions): void {
    const giveUpAt = realClock.elapsed() + retryForMs;
    const sendOpen = (): void => this.publish(subject, this.message(MESSAGE.open, 0, Buffer.from(from)));
    const onGone = this.onNoResponders;
    this.onNoResponders = () => {
      if (this.peer !== undefined) onGone();
      else if (realClock.elapsed() >= giveUpAt) this.abort(absence);
      else this.timer = realClock.setTimer(REDIAL_MS, sendOpen);
    };
    sendOpen();
  }

  accept({ reply, data }: Msg): void {
    this.peer = { subject: reply!, tag: numberAt(data, 1) };
    this.publish(reply!, this.message(MESSAGE.accept, 0));
  }

  start(events: ChannelEvents): void {
    this.events = events;
  }

  write(pieces: readonly Uint8Array[]): void {
    if (this.ended || this.abortIfFenced()) return;
    for (const piece of pieces) {
      this.waiting.push(piece);
      this.buffered += piece.length;
    }
    this.pump();
  }

  async close(lingerMs: number): Promise<void> {
    if (!this.ended && this.buffered > 0 && this.peer !== undefined && lingerMs > 0) {
      await new Promise<void>((resolve) => {
        this.onEmpty = resolve;
        this.timer = realClock.setTimer(lingerMs, resolve);
      });
    }
    this.abort("the connection was closed");
  }

  /** Closes the channel at once, and tells both ends why. */
  abort(reason: string, { tellPeer = true } = {}): void {
    if (this.ended) return;
    this.ended = true;
    if (tellPeer && this.peer !== undefined) this.sendClose(this.peer.subject, reason);
    this.timer?.cancel();
    this.subscription.unsubscribe();
    this.waiting.clear();
    this.buffered = 0;
    this.onEmpty?.();
    this.onEnded();
    queueMicrotask(() => this.events?.closed(reason));
  }

  private take(message: Msg): void {
    const { data } = message;
    if (data.length < HEAD) return message.headers?.code === NO_RESPONDERS ? this.onNoResponders() : undefined;
    const kind = data[0];
    const tag = numberAt(data, 1);
    if (kind === MESSAGE.accept) return this.onAccept(message.reply, tag);
    if (tag !== this.peer?.tag) return;
    if (kind === MESSAGE.close) return this.abort(textOf(message), { tellPeer: false });
    if (numberAt(data, 5) !== (this.heard = (this.heard + 1) >>> 0)) return this.abort("NATS has lost a message");
    if (kind === MESSAGE.data) this.onData(data.subarray(HEAD));
    else if (kind === MESSAGE.received) this.onReceived(numberAt(data, HEAD));
  }

  private onAccept(subject: string | undefined, tag: number): void {
    if (!subject) return;
    if (this.peer !== undefined) return this.sendClose(subject, "the connection was closed");
    this.peer = { subject, tag };
    this.pump();
  }

  private onData(bytes: Uint8Array): void {
    if (this.abortIfFenced()) return;
    this.bytesToConfirm += bytes.length;
    if (4 * this.bytesToConfirm >= WINDOW_BYTES) {
      const count = Buffer.alloc(4);
      count.writeUInt32BE(this.bytesToConfirm);
      this.bytesToConfirm = 0;
      this.publish(this.peer!.subject, this.message(MESSAGE.received, this.nextNumber(), count));
    }
    this.events!.data(bytes);
  }

  private onReceived(count: number): void {
    this.bytesInFlight -= count;
    if (this.buffered === 0) return;
    this.pump();
    if (this.buffered === 0) this.onEmpty?.();
    this.events!.drained();
  }

  private pump(): void {
    while (this.peer !== undefined && this.buffered > 0 && this.bytesInFlight < WINDOW_BYTES) {
      const room = Math.min(PIECE_BYTES, (this.connection.info?.max_payload ?? Infinity) - HEAD);
      const length = Math.min(this.buffered, room);
      const message = this.blank(MESSAGE.data, this.nextNumber(), length);
      for (let at = HEAD; at < message.length;) {
        const piece = this.waiting.peek()!;
        const count = Math.min(piece.length - this.offset, message.length - at);
        message.set(count === piece.length ? piece : piece.subarray(this.offset, this.offset + count), at);
        at += count;
        this.offset = this.offset + count === piece.length ? 0 : this.offset + count;
        if (this.offset === 0) this.waiting.shift();
      }
      this.buffered -= length;
      this.bytesInFlight += length;
      this.publish(this.peer.subject, message, this.isCheckDue() ? this.replyTo : NO_REPLY);
    }
  }

  /**
   * Whether the next message should carry a reply subject, which makes the server report "no responders" if the peer is
   * gone. That check slows sending, so few messages have one.
   */
  private isCheckDue(): boolean {
    const now = realClock.elapsed();
    if (now - this.checkedAt < CHECK_EVERY_MS) return false;
    this.checkedAt = now;
    return true;
  }

  private abortIfFenced(): boolean {
    const reason = this.guard?.();
    if (reason !== undefined) this.abort(reason);
    return reason !== undefined;
  }

  private nextNumber(): number {
    return (this.sent = (this.sent + 1) >>> 0);
  }

  private blank(kind: number, number: number, length: number): Buffer {
    const message = Buffer.allocUnsafe(HEAD + length);
    message[0] = kind;
    message.writeUInt32BE(this.tag, 1);
    message.writeUInt32BE(number, 5);
    return message;
  }

  private message(kind: number, number: number, body = new Uint8Array()): Buffer {
    const message = this.blank(kind, number, body.length);
    message.set(body, HEAD);
    return message;
  }

  private sendClose(subject: string, reason: string): void {
    this.publish(subject, this.message(MESSAGE.close, 0, Buffer.from(reason.slice(0, 500))), NO_REPLY);
  }

  private publish(subject: string, message: Uint8Array, options: { reply?: string } = this.replyTo): void {
    try {
      this.connection.publish(subject, message, options);
    } catch (error) {
      this.abort(`NATS took no message: ${messageOf(error)}`, { tellPeer: false });
    }
  }
}
