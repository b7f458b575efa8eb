/**
 * Holds back requests that were delayed on the way, until the link has caught up. Their cancellation, a stop or the end
 * of the link may be right behind them. A prompt reading of the caller's clock, or its answer to a ping, shows that
 * nothing of the kind was sent.
 */
import type { Outbox } from "./outbox.js";
import type { PeerClock } from "./peer-clock.js";
import { KIND } from "./protocol.js";

/** Bytes that lag by less than this are prompt. */
const PROMPT_MS = 250;
/** A caller gives a silent link up after 3.5 s, of which 1.5 s may have passed before a stall began. */
const GIVE_UP_MS = 2000;

interface Held {
  readonly start: () => void;
  readonly bytes: number;
  readonly isOneWay: boolean;
  /** When it was written, on the peer's clock. */
  readonly writtenAt: number;
}

export class HeldRequests {
  bytes = 0;
  /** By id, in the order of arrival. Subscriptions are among them, so that they keep their place. */
  readonly entries = new Map<number, Held>();
  private readonly giveUpMs: number;
  private lastPing = 0;

  /** A peer within the process never gives a link up. */
  constructor(
    private readonly outbox: Outbox,
    private readonly peerClock: PeerClock,
    inProcess: boolean,
  ) {
    this.giveUpMs = inProcess ? Infinity : GIVE_UP_MS;
  }

  /** Whether an ordinary request that arrives now has to wait. */
  get isHolding(): boolean {
    return this.entries.size > 0 || this.peerClock.lag > PROMPT_MS;
  }

  /** Whether even a stop has to wait, since its caller may have been told that it failed. */
  get isStale(): boolean {
    return this.peerClock.lag > this.giveUpMs;
  }

  add(id: number, bytes: number, isOneWay: boolean, start: () => void): void {
    if (this.entries.size === 0) this.ping();
    this.entries.set(id, { start, bytes, isOneWay, writtenAt: this.peerClock.now - this.peerClock.lag });
    this.bytes += bytes;
  }

  delete(id: number): void {
    this.bytes -= this.entries.get(id)?.bytes ?? 0;
    this.entries.delete(id);
  }

  onReading(): void {
    if (this.entries.size > 0 && this.peerClock.lag <= PROMPT_MS) this.release(() => true);
  }

  onPong(number: unknown): void {
    if (this.entries.size === 0 || number !== this.lastPing) return;
    if (this.isStale) this.ping();
    else this.release(() => true);
  }

  /** One-way requests still start, unless the link was lost after so long a stall that their sender gave them up. */
  end(isOrderly: boolean): void {
    const { now } = this.peerClock;
    this.release(({ isOneWay, writtenAt }) => isOneWay && (isOrderly || now - writtenAt <= this.giveUpMs));
  }

  private ping(): void {
    this.outbox.sendAhead([KIND.ping, ++this.lastPing]);
  }

  private release(starts: (held: Held) => boolean): void {
    for (const [id, held] of this.entries) {
      this.delete(id);
      if (starts(held)) held.start();
    }
  }
}
