/**
 * A key that expires unless its holder renews it. The holder times the lease from before each write and keeps a safety
 * margin, so it sees the lease end before another node can take it. No two machines' clocks are ever compared.
 */
import os from "node:os";
import { realClock } from "../../../ccr/clock.js";
import type { Bucket } from "./bucket.js";
import { writerOf } from "./entries.js";
import { HeldKey, Superseded } from "./held-key.js";

export const RENEWALS_PER_LEASE = 4;
const TRUSTED_SHARE = 0.9;
const MAX_DRIFT_MS = 20;
const EXPIRED = { elapsed: -Infinity, now: -Infinity, uptime: -Infinity };

export interface LeaseHolder {
  readonly Holder: string;
  readonly Node: string;
  readonly revision: number;
  readonly text?: string;
}

export class Lease {
  private held: HeldKey | undefined = undefined;
  /** The expiry by the monotonic clock, the date, and the time since boot. */
  private until = EXPIRED;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly holder: string,
  ) {}

  /**
   * The monotonic clock stops while a machine sleeps, and then the date has moved against it. So it has after a step of
   * the date. The time since boot tells the two apart, but is too slow to read for every message.
   */
  get isValid(): boolean {
    const { until } = this;
    const left = until.elapsed - realClock.elapsed();
    return (
      left > 0 && (Math.abs(until.now - realClock.now() - left) < MAX_DRIFT_MS || os.uptime() * 1000 < until.uptime)
    );
  }

  /** Acquires the lease if it is free, or if `dead` still holds it. Otherwise returns the current holder. */
  async acquire(text: string, dead?: LeaseHolder): Promise<LeaseHolder | undefined> {
    for (;;) {
      const found = await this.bucket.read(this.key);
      const revision = found?.revision ?? 0;
      const writer = found?.text === undefined ? undefined : writerOf(found.text);
      if (writer && writer.Holder !== this.holder && revision !== dead?.revision)
        return { ...writer, revision, text: found?.text };
      this.held = new HeldKey(this.bucket, this.key, this.holder, revision);
      try {
        return void (await this.renew(text));
      } catch (error) {
        if (!(error instanceof Superseded)) throw error;
      }
    }
  }

  /** Rejects with `Superseded` if another holder has the lease. */
  async renew(text: string): Promise<void> {
    const span = TRUSTED_SHARE * this.bucket.lease;
    const until = {
      elapsed: realClock.elapsed() + span,
      now: realClock.now() + span,
      uptime: os.uptime() * 1000 + span,
    };
    await this.held!.write(text);
    this.until = until;
  }

  /** Never rejects, since a lease that cannot be released expires anyway. */
  async release(): Promise<void> {
    this.until = EXPIRED;
    await this.held?.write(undefined).catch(() => {});
  }
}
