/** The changes of one number, in a ring of fixed size. */

/** How many samples a series keeps. Each takes 16 bytes. */
export const KEPT_SAMPLES = 16_384;
/** Of the changes within this time, only the first, the lowest, the highest and the last are kept. */
const BUCKET_MS = 10;
const SAMPLE_BYTES = 16;

type Sample = readonly [time: number, value: number];

/** Samples are numbered from 0, and a reader asks for those from a number on. */
export class TimeSeries {
  private readonly bytes = new Uint8Array(KEPT_SAMPLES * SAMPLE_BYTES);
  private readonly view = new DataView(this.bytes.buffer);
  private written = 0;
  private value: number | undefined = undefined;
  private bucket = NaN;
  private pending: { lowest: Sample; highest: Sample; last: Sample } | undefined = undefined;

  /** A value that has not changed takes no room. */
  add(time: number, value: number): void {
    if (Object.is(value, this.value)) return;
    this.value = value;
    const bucket = Math.floor(time / BUCKET_MS);
    if (bucket !== this.bucket) {
      this.flush();
      this.bucket = bucket;
      return this.write(time, value);
    }
    const sample: Sample = [time, value];
    const pending = (this.pending ??= { lowest: sample, highest: sample, last: sample });
    if (value < pending.lowest[1] || Number.isNaN(pending.lowest[1])) pending.lowest = sample;
    if (value > pending.highest[1] || Number.isNaN(pending.highest[1])) pending.highest = sample;
    pending.last = sample;
  }

  /** Copies at most `most` samples, from the one numbered `from` or else from the oldest that is kept. */
  read(from: number, most: number): { Samples: Uint8Array; Next: number; Missed: number; More: boolean } {
    this.flush();
    const wanted = Math.min(Math.floor(from) || 0, this.written);
    const first = Math.max(wanted, this.written - KEPT_SAMPLES);
    const count = Math.min(most, this.written - first);
    const Samples = new Uint8Array(count * SAMPLE_BYTES);
    const start = (first % KEPT_SAMPLES) * SAMPLE_BYTES;
    const head = this.bytes.subarray(start, start + Samples.length);
    Samples.set(head);
    Samples.set(this.bytes.subarray(0, Samples.length - head.length), head.length);
    return { Samples, Next: first + count, Missed: first - wanted, More: first + count < this.written };
  }

  private flush(): void {
    if (this.pending === undefined) return;
    const { lowest, highest, last } = this.pending;
    this.pending = undefined;
    const extremes = new Set(lowest[0] <= highest[0] ? [lowest, highest] : [highest, lowest]);
    extremes.delete(last);
    for (const sample of [...extremes, last]) this.write(...sample);
  }

  private write(time: number, value: number): void {
    const at = (this.written++ % KEPT_SAMPLES) * SAMPLE_BYTES;
    this.view.setFloat64(at, time, true);
    this.view.setFloat64(at + 8, value, true);
  }
}
