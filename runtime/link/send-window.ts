/**
 * Bounds the bytes that the peer has not acknowledged, since nothing can overtake what is in a socket or a proxy. The
 * window follows the measured rate, so that it fills the link and adds about `TARGET_DELAY_MS` of queueing.
 */
import type { Clock } from "../ccr/clock.js";
import { ProtocolError } from "./protocol.js";

const KIB = 1024;
/** A receiver acknowledges whenever it has read this much more. */
export const ACK_BYTES = 4 * KIB;
const MIN_BYTES = 12 * KIB;
const FIRST_BYTES = 32 * KIB;
const MAX_BYTES = 8192 * KIB;
const MAX_PIECE_BYTES = 256 * KIB;
const TARGET_DELAY_MS = 100;

export class SendWindow {
  /** Both are infinite until `enable`, as for a peer that acknowledges nothing. */
  size = Infinity;
  pieceBytes = Infinity;
  written = 0;
  private acknowledged = 0;
  /** Times how long a full window takes to be acknowledged. */
  private sample: { at: number; from: number; to: number } | undefined = undefined;
  private wasFull = false;

  constructor(private readonly clock: Clock) {}

  get room(): number {
    return this.size - (this.written - this.acknowledged);
  }

  enable(): void {
    this.resize(FIRST_BYTES);
  }

  /** Notes that bytes wait for room. Only then does the rate of acknowledgements tell the rate of the link. */
  filled(): void {
    this.wasFull = true;
    this.sample ??= { at: this.clock.elapsed(), from: this.acknowledged, to: this.written - ACK_BYTES };
  }

  acknowledge(total: number, roundTrip: number): void {
    if (total > this.written) throw new ProtocolError(`it acknowledges ${total} bytes of ${this.written}`);
    this.acknowledged = Math.max(total, this.acknowledged);
    const { sample } = this;
    if (sample === undefined || total < sample.to) return;
    this.sample = undefined;
    const rate = (total - sample.from) / Math.max(this.clock.elapsed() - sample.at, 1);
    this.resize(Math.min(rate * (1.5 * roundTrip + TARGET_DELAY_MS), 2 * this.size));
  }

  /** Called once a second. A window that is not used shrinks, as the link may have become slower meanwhile. */
  decay(): void {
    if (!this.wasFull && this.size > FIRST_BYTES && this.size < Infinity) {
      this.resize(Math.max(this.size / 2, FIRST_BYTES));
    }
    this.wasFull = false;
  }

  private resize(size: number): void {
    this.size = Math.floor(Math.min(Math.max(size, MIN_BYTES), MAX_BYTES));
    this.pieceBytes = Math.min(this.size >> 2, MAX_PIECE_BYTES);
  }
}
