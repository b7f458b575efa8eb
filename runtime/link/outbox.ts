import { realClock, type Clock } from "../ccr/clock.js";
import { inNode } from "../data/compile.js";
import { BinaryWriter } from "../data/msgpack/writer.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import type { Channel } from "./channel.js";
import { LIMIT } from "./protocol.js";

/** A batch of this size is flushed at once, so that the peer processes it while the next batch is built. */
const BATCH_FRAMES = 32;
const BATCH_BYTES = 256 * 1024;

const resolved = Promise.resolve();

/** Collects the frames of one tick, and writes them together. */
export class Outbox {
  /** Set by each write, for the heartbeat to clear. */
  hasWritten = false;
  private readonly writer = new BinaryWriter();
  private frames = 0;
  private flushPlanned = false;
  private closed = false;

  constructor(
    private readonly channel: Channel,
    private readonly clock: Clock,
    private readonly onWritten: () => void,
  ) {}

  /** The number of bytes not yet sent, here and in the channel. */
  get backlog(): number {
    return this.channel.buffered + this.writer.length;
  }

  /** Throws a fault, having written nothing, if the fields cannot be sent. */
  send(fields: readonly unknown[]): void {
    const writer = this.begin(fields.length);
    try {
      for (let i = 0; i < fields.length; i++) writer.value(fields[i]);
    } catch (error) {
      throw this.abort(error);
    }
    this.end();
  }

  /** Starts a frame. The caller must write `fields` values, then call `end` or `abort`. */
  begin(fields: number): BinaryWriter {
    this.writer.beginFrame(fields);
    return this.writer;
  }

  /** Gives the frame's length, or throws a fault if it is too long. */
  end(): number {
    const { writer } = this;
    const length = writer.endFrame();
    if (length > LIMIT.frameBytes) {
      writer.dropFrame();
      throw new Fault("InsufficientResources", `it takes ${length} bytes, and a link carries ${LIMIT.frameBytes}`);
    }
    if (++this.frames >= BATCH_FRAMES || writer.length >= BATCH_BYTES) this.flush();
    else if (!this.flushPlanned) {
      this.flushPlanned = true;
      void resolved.then(this.afterMicrotasks);
    }
    return length;
  }

  abort(cause: unknown): Fault {
    this.writer.dropFrame();
    return new Fault("MessageNotSupported", messageOf(cause));
  }

  /** Flushes the pending frames. Later frames are discarded. */
  close(): void {
    this.flush();
    this.closed = true;
  }

  private flush(): void {
    if (this.frames === 0) return;
    this.frames = 0;
    const pieces = this.writer.take();
    if (this.closed) return;
    this.hasWritten = true;
    this.channel.write(pieces);
  }

  // A `nextTick` scheduled from a microtask runs after all microtasks, but before the event loop's next turn.
  // A virtual clock does not wait for it.
  private readonly afterMicrotasks = (): void =>
    inNode && this.clock === realClock ? process.nextTick(this.endTick) : this.endTick();

  private readonly endTick = (): void => {
    this.flushPlanned = false;
    this.flush();
    this.onWritten();
  };
}
