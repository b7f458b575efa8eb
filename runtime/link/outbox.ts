/**
 * Writes the frames of one tick together. A frame that is large, or that finds the send window full, waits in a lane,
 * where it can be overtaken or withdrawn. Large frames leave in pieces.
 */
import { realClock, type Clock } from "../ccr/clock.js";
import { inNode } from "../data/compile.js";
import { BinaryWriter } from "../data/msgpack/writer.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import type { Channel } from "./channel.js";
import { Lane, LANE, moveBytes, WaitingFrame, type LaneNumber } from "./lane.js";
import { READING_EVERY_MS, type PeerClock } from "./peer-clock.js";
import { KIND, LIMIT } from "./protocol.js";
import { SendWindow } from "./send-window.js";

/** A batch of this size is flushed at once, so that the peer processes it while the next batch is built. */
const BATCH_FRAMES = 32;
const BATCH_BYTES = 256 * 1024;
/** How far the first lane may exceed the window, so that a stop does not wait for an acknowledgement. */
const FIRST_HEADROOM = 16 * 1024;
/** From this size a response takes the bulk lane. */
const BULK_BYTES = 64 * 1024;

const resolved = Promise.resolve();

export class Outbox {
  /** Set by each write, for the heartbeat to clear. */
  hasWritten = false;
  /** Set if the peer knows revision 2 of the protocol. */
  peerClock: PeerClock | undefined = undefined;
  readonly window: SendWindow;
  private readonly writer = new BinaryWriter();
  /** Writes the frames that go in front of bytes which are encoded already. */
  private readonly headers = new BinaryWriter();
  private readonly lanes = [new Lane(LANE.first), new Lane(LANE.ordinary), new Lane(LANE.bulk)] as const;
  private lastWaiting: WaitingFrame | undefined = undefined;
  private isBulksTurn = false;
  private isPumping = false;
  private readingAt = -Infinity;
  private frames = 0;
  private flushPlanned = false;
  private closed = false;

  constructor(
    private readonly channel: Channel,
    private readonly clock: Clock,
    private readonly onWritten: () => void,
  ) {
    this.window = new SendWindow(clock);
  }

  /** The number of bytes not yet sent, here and in the channel. */
  get backlog(): number {
    return this.channel.buffered + this.writer.length + this.waitingBytes;
  }

  get waitingBytes(): number {
    const { lanes } = this;
    return lanes[0].bytes + lanes[1].bytes + lanes[2].bytes;
  }

  /** Whether notifications should stay with their publishers. They do not wait for the bulk lane. */
  get isCongested(): boolean {
    return this.backlog - this.lanes[LANE.bulk].bytes >= LIMIT.congestedBytes;
  }

  /** Returns the frame if it has to wait. Throws a fault, having written nothing, if the fields cannot be sent. */
  send(fields: readonly unknown[], lane: LaneNumber = LANE.ordinary, limit?: number): WaitingFrame | undefined {
    this.encode(fields);
    this.end(lane, limit);
    const { lastWaiting } = this;
    this.lastWaiting = undefined;
    return lastWaiting;
  }

  /**
   * Sends a small frame ahead of all that wait, whatever the window. It does not count towards a batch, or each
   * acknowledgement would push one request out of a full batch and into a write of its own.
   */
  sendAhead(fields: readonly unknown[]): void {
    this.encode(fields);
    this.writer.endFrame();
    this.planFlush();
  }

  /** Starts a frame. The caller must write `fields` values, then call `end` or `abort`. */
  begin(fields: number): BinaryWriter {
    this.lastWaiting = undefined;
    this.writer.beginFrame(fields);
    return this.writer;
  }

  /** Gives the frame's length, or throws a fault if it is too long. */
  end(lane: LaneNumber = LANE.ordinary, limit: number = LIMIT.frameBytes): number {
    const { writer, window } = this;
    const length = writer.endFrame();
    if (length > limit) {
      writer.dropFrame();
      const carrier = limit === LIMIT.frameBytes ? "a link" : "a link that is full";
      throw new Fault("InsufficientResources", `it takes ${length} bytes, and ${carrier} carries ${limit}`);
    }
    if (lane === LANE.bulk && length < BULK_BYTES) lane = LANE.ordinary;
    const isNext = this.lanes[LANE.first].bytes === 0 && this.lanes[lane].bytes === 0;
    if (!isNext || length > window.pieceBytes || writer.length > this.roomFor(lane)) this.enqueue(lane, 4 + length);
    else if (++this.frames >= BATCH_FRAMES || writer.length >= BATCH_BYTES) this.flush();
    this.planFlush();
    return length;
  }

  abort(cause: unknown): Fault {
    this.writer.dropFrame();
    return new Fault("MessageNotSupported", messageOf(cause));
  }

  /** Moves a frame to the first lane, unless some of it is sent. */
  promote(frame: WaitingFrame): void {
    if (frame.lane?.number !== LANE.ordinary || frame.isBegun) return;
    this.lanes[LANE.first].add(frame);
    this.planFlush();
  }

  /** Returns false if it is too late, as all of the frame is sent. */
  withdraw(frame: WaitingFrame): boolean {
    const { lane } = frame;
    if (lane === undefined) return frame.left > 0;
    lane.remove(frame);
    frame.pieces = [];
    if (frame.isBegun) this.sendAhead([KIND.piece, lane.number, 0]);
    return true;
  }

  acknowledge(total: number): void {
    this.window.acknowledge(total, this.peerClock!.roundTrip);
    if (this.waitingBytes > 0) this.planFlush();
  }

  /** Hands all that waits to the channel, whatever the window. */
  release(): void {
    this.window.size = Infinity;
    this.pump();
  }

  /** Flushes the batch. Frames that wait, and later ones, are discarded. */
  close(): void {
    this.flush();
    this.closed = true;
    for (const lane of this.lanes) for (let frame; (frame = lane.next);) lane.remove(frame);
  }

  flush(): void {
    if (this.writer.length === 0) return;
    this.frames = 0;
    this.write(this.writer.take());
  }

  private encode(fields: readonly unknown[]): void {
    const writer = this.begin(fields.length);
    try {
      for (let i = 0; i < fields.length; i++) writer.value(fields[i]);
    } catch (error) {
      throw this.abort(error);
    }
  }

  private roomFor(lane: LaneNumber): number {
    return this.window.room + (lane === LANE.first ? FIRST_HEADROOM : 0);
  }

  /** Moves the last frame of the batch to a lane, and writes the rest. */
  private enqueue(lane: LaneNumber, length: number): void {
    const before = this.writer.length - length;
    const pieces = this.writer.take();
    this.frames = 0;
    if (before > 0) {
      const batch: Uint8Array[] = [];
      moveBytes(pieces, before, batch);
      this.write(batch);
    }
    if (!this.closed) this.lanes[lane].add((this.lastWaiting = new WaitingFrame(pieces, length)));
  }

  private nextLane(): Lane | undefined {
    const [first, ordinary, bulk] = this.lanes;
    if (first.bytes > 0) return first;
    if (bulk.bytes > 0 && (this.isBulksTurn || ordinary.bytes === 0)) return bulk;
    return ordinary.bytes > 0 ? ordinary : undefined;
  }

  /** Sends from the lanes while the window has room. */
  private pump(): void {
    if (this.isPumping) return;
    this.isPumping = true;
    for (let lane; (lane = this.nextLane());) {
      if (this.roomFor(lane.number) <= 0) {
        this.window.filled();
        break;
      }
      this.isBulksTurn = lane.number !== LANE.bulk;
      this.sendFrom(lane);
    }
    this.isPumping = false;
  }

  /** Sends one piece of a large frame, or as many small frames as make up a piece. */
  private sendFrom(lane: Lane): void {
    const { pieceBytes } = this.window;
    const next = lane.next!;
    if (!next.isBegun) next.beforeSending?.();
    if (next.lane !== lane) return;
    this.flush();
    if (next.isBegun || next.length > pieceBytes) {
      const count = Math.min(next.left, pieceBytes);
      const pieces = this.header([KIND.piece, lane.number, count]);
      lane.take(next, count, pieces);
      return this.write(pieces);
    }
    const pieces: Uint8Array[] = [];
    for (let frame, bytes = 0; (frame = lane.next) && (bytes += frame.length) <= pieceBytes;) {
      if (frame !== next) frame.beforeSending?.();
      if (frame.lane === lane) lane.take(frame, frame.length, pieces);
    }
    // Small frames are joined, since a WebSocket sends each piece as a message.
    for (const piece of pieces) this.headers.raw(piece);
    this.write(this.headers.take());
  }

  private header(fields: readonly number[]): Uint8Array[] {
    const { headers } = this;
    headers.beginFrame(fields.length);
    for (const field of fields) headers.number(field);
    headers.endFrame();
    return headers.take();
  }

  private write(pieces: Uint8Array[]): void {
    if (this.closed) return;
    if (this.peerClock !== undefined) {
      const now = this.clock.elapsed();
      if (now - this.readingAt >= READING_EVERY_MS) {
        this.readingAt = now;
        pieces.unshift(...this.header([KIND.clock, now, this.peerClock.offset]));
      }
    }
    for (const piece of pieces) this.window.written += piece.length;
    this.hasWritten = true;
    this.channel.write(pieces);
  }

  private planFlush(): void {
    if (this.flushPlanned) return;
    this.flushPlanned = true;
    void resolved.then(this.afterMicrotasks);
  }

  // A `nextTick` scheduled from a microtask runs after all microtasks, but before the event loop's next turn.
  // A virtual clock does not wait for it.
  private readonly afterMicrotasks = (): void =>
    inNode && this.clock === realClock ? process.nextTick(this.endTick) : this.endTick();

  private readonly endTick = (): void => {
    this.flushPlanned = false;
    this.flush();
    if (this.waitingBytes > 0) this.pump();
    this.onWritten();
  };
}
