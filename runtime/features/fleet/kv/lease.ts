/**
 * A key that the server forgets unless its holder writes it again. The holder counts from before each write and stops
 * short, so it knows that the lease is over before anybody else can take it. No two clocks are ever compared.
 */
import { realClock } from "../../../ccr/clock.js";
import type { Bucket } from "./bucket.js";
import { writerOf } from "./entries.js";
import { HeldKey, Superseded } from "./held-key.js";

export const RENEWALS_PER_LEASE = 4;
const TRUSTED_SHARE = 0.9;

export interface LeaseHolder {
  readonly Holder: string;
  readonly Node: string;
  readonly revision: number;
}

export class Lease {
  private held: HeldKey | undefined = undefined;
  /** By both clocks, since the steady one stands still while a machine sleeps. */
  private until = { elapsed: -Infinity, now: -Infinity };

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly holder: string,
  ) {}

  get isValid(): boolean {
    return realClock.elapsed() < this.until.elapsed && realClock.now() < this.until.now;
  }

  /** Takes it if it is free, or if `dead` still has it. Otherwise gives who has it. */
  async acquire(text: string, dead?: LeaseHolder): Promise<LeaseHolder | undefined> {
    for (;;) {
      const found = await this.bucket.read(this.key);
      const revision = found?.revision ?? 0;
      const writer = found?.text === undefined ? undefined : writerOf(found.text);
      if (writer && writer.Holder !== this.holder && revision !== dead?.revision) return { ...writer, revision };
      this.held = new HeldKey(this.bucket, this.key, this.holder, revision);
      try {
        return void (await this.renew(text));
      } catch (error) {
        if (!(error instanceof Superseded)) throw error;
      }
    }
  }

  /** Rejects with `Superseded` if another has it. */
  async renew(text: string): Promise<void> {
    const span = TRUSTED_SHARE * this.bucket.lease;
    const until = { elapsed: realClock.elapsed() + span, now: realClock.now() + span };
    await this.held!.write(text);
    this.until = until;
  }

  /** Never rejects: a lease that cannot be given back runs out. */
  async release(): Promise<void> {
    this.until = { elapsed: -Infinity, now: -Infinity };
    await this.held?.write(undefined).catch(() => {});
  }
}
