import { BinaryWriter } from "../data/msgpack/writer.js";
import type { Feed, NotificationSink, Published } from "../dss/call/target.js";
import { traceparentOf } from "../dss/call/trace-context.js";
import { explain, type Fault } from "../dss/contract/fault.js";
import type { Outbox } from "./outbox.js";
import { KIND, wholeNumber } from "./protocol.js";

/** The size from which a body's encoding is cached. A smaller body is faster to encode again. */
const SHARED_FROM_SIZE = 256;
let encoder = new BinaryWriter();

/** Encodes a body once for all subscribers on all links. */
function encodedBody(notification: Published): readonly Uint8Array[] {
  if (notification.encoded !== undefined) return notification.encoded;
  try {
    encoder.value(notification.body);
  } catch (error) {
    encoder = new BinaryWriter();
    throw error;
  }
  return (notification.encoded = encoder.take());
}

/**
 * Sends a subscription's notifications to a peer while the peer grants credit and the channel has room. Otherwise they
 * stay with the publisher, whose buffer limit and gaps apply as they do to a slow local subscriber.
 */
export class ServedFeed implements NotificationSink {
  source: Feed | undefined = undefined;
  private count = 0;
  private bytes = 0;
  /** A notification that found the link congested. If each feed sent one regardless, a burst could overfill the link. */
  private unsent: Published | undefined = undefined;
  private ending: { fault: Fault | undefined } | undefined = undefined;

  constructor(
    readonly subscriber: string,
    private readonly id: number,
    private readonly outbox: Outbox,
    private readonly congested: Set<ServedFeed>,
    private readonly onEnd: (fault?: Fault) => void,
  ) {}

  next(notification: Published): boolean {
    if (this.outbox.isCongested) {
      this.unsent = notification;
      this.congested.add(this);
      return false;
    }
    try {
      this.bytes -= this.write(notification);
      this.count--;
    } catch (error) {
      this.end(explain(`The notification ${notification.op} cannot be sent`, error));
      return false;
    }
    return this.canSend();
  }

  end(fault?: Fault): void {
    if (this.unsent === undefined) this.onEnd(fault);
    else this.ending = { fault };
  }

  credit(count: unknown, bytes: unknown): void {
    this.count += wholeNumber(count);
    this.bytes += wholeNumber(bytes);
    this.resume();
  }

  resume(): void {
    const { unsent } = this;
    this.unsent = undefined;
    const hasRoom = unsent === undefined ? this.canSend() : this.next(unsent);
    if (this.unsent !== undefined) return;
    if (this.ending !== undefined) this.onEnd(this.ending.fault);
    else if (hasRoom) this.source?.resume();
  }

  close(): void {
    this.unsent = this.ending = undefined;
    this.congested.delete(this);
    this.source?.close();
  }

  private canSend(): boolean {
    if (this.count <= 0 || this.bytes <= 0) return false;
    if (!this.outbox.isCongested) return true;
    this.congested.add(this);
    return false;
  }

  private write(notification: Published): number {
    const trace = notification.cause?.trace;
    const writer = this.outbox.begin(trace === undefined ? 5 : 6);
    try {
      writer.number(KIND.notify);
      writer.number(this.id);
      writer.string(notification.op);
      writer.number(notification.seq);
      if (notification.size < SHARED_FROM_SIZE) writer.value(notification.body);
      else for (const piece of encodedBody(notification)) writer.raw(piece);
      if (trace !== undefined) writer.string(traceparentOf(trace));
    } catch (error) {
      throw this.outbox.abort(error);
    }
    return this.outbox.end();
  }
}
