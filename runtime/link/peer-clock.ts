/**
 * Estimates the other end's steady clock from the readings that it sends. A reading is older than its arrival, so each
 * gives a lower bound, and the one that travelled fastest gives the best. Dates play no part.
 */
import type { Clock } from "../ccr/clock.js";

/** How far the rates of two machines' clocks may differ. NTP slews each by at most half of this. */
export const MAX_DRIFT = 0.001;
/** A write begins with a reading of the clock if the last one is this old. */
export const READING_EVERY_MS = 50;

export class PeerClock {
  /** The shortest round trip, or 0 until the peer has told its own offset. */
  roundTrip = 0;
  private bestOffset = -Infinity;
  private bestAt = 0;
  private lastReading = 0;

  constructor(
    private readonly clock: Clock,
    private readonly drift: number,
  ) {}

  /** A time that the peer's clock has certainly reached. */
  get now(): number {
    const here = this.clock.elapsed();
    return here + this.offsetAt(here);
  }

  /** The peer's clock minus this end's, at least. */
  get offset(): number {
    return this.offsetAt(this.clock.elapsed());
  }

  /** How much longer than the fastest the bytes that are being read took to come, to within `READING_EVERY_MS`. */
  get lag(): number {
    return this.now - this.lastReading;
  }

  take(reading: number, peersOffset?: number): void {
    const here = this.clock.elapsed();
    this.lastReading = reading;
    if (reading - here >= this.offsetAt(here)) {
      this.bestOffset = reading - here;
      this.bestAt = here;
    }
    // Each end's offset is too low by the delay of one direction.
    if (peersOffset !== undefined) this.roundTrip = Math.max(0, -(this.offsetAt(here) + peersOffset));
  }

  private offsetAt(here: number): number {
    return this.bestOffset - this.drift * (here - this.bestAt);
  }
}
