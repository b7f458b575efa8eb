import type { Bucket } from "./bucket.js";
import { writerOf } from "./entries.js";

const ATTEMPTS = 3;

/** Thrown when another holder has written the key. */
export class Superseded extends Error {
  constructor(readonly node: string) {
    super(`${node} has taken it over`);
  }
}

/**
 * A key with one writer at a time. Each write is a compare-and-swap on the last revision, so once another holder has
 * written the key, no write of this holder succeeds. Writes must not overlap, and each value must name the holder.
 */
export class HeldKey {
  constructor(
    readonly bucket: Bucket,
    readonly key: string,
    readonly holder: string,
    private revision: number,
  ) {}

  /** Without a text, deletes the key. After any rejection but `Superseded`, it may be called again. */
  async write(text: string | undefined): Promise<void> {
    const { bucket, key } = this;
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const revision = await bucket.swap(key, text, this.revision);
      if (revision !== undefined) return void (this.revision = revision);
      const found = await bucket.read(key);
      const writer = found?.text === undefined || found.revision === this.revision ? undefined : writerOf(found.text);
      if (writer !== undefined && writer.Holder !== this.holder) throw new Superseded(writer.Node);
      // The key has expired, or a write of this holder succeeded but its acknowledgement was lost.
      this.revision = found?.revision ?? 0;
    }
    throw new Error("JetStream keeps refusing the revision that it gives");
  }
}
