/** What the page holds of one field: a ring of fixed size, so that memory is flat however long the page is open. */

const CAPACITY = 65_536;

/** Times and values, oldest first. A value holds until the next, and NaN is the lack of one. */
export class Samples {
  private pairs = new Float64Array(2 * CAPACITY);
  private written = 0;

  /** How many it holds. */
  get length(): number {
    return Math.min(this.written, CAPACITY);
  }

  /** Milliseconds since 1970, on the clock of the field's node. */
  time(index: number): number {
    return this.pairs[this.slot(index)]!;
  }

  /** NaN before the first sample. */
  value(index: number): number {
    return index < 0 ? NaN : this.pairs[this.slot(index) + 1]!;
  }

  /** A time before the last means that the node has started anew with another clock, so what is held is dropped. */
  add(time: number, value: number): void {
    if (this.length > 0 && time < this.time(this.length - 1)) this.written = 0;
    const at = 2 * (this.written++ % CAPACITY);
    this.pairs[at] = time;
    this.pairs[at + 1] = value;
  }

  /** The index of the sample that holds at a time, or -1. */
  indexAt(time: number): number {
    let [low, high] = [0, this.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.time(middle) <= time) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** A copy that later samples leave alone. */
  clone(): Samples {
    return Object.assign(new Samples(), { pairs: this.pairs.slice(), written: this.written });
  }

  private slot(index: number): number {
    return 2 * ((this.written - this.length + index) % CAPACITY);
  }
}

/** A field's samples, with what places them on the plot. */
export interface Series {
  /** The field's address, as in the URL. */
  readonly address: string;
  /** Its values. */
  readonly samples: Samples;
  /** Series with the same one share an axis. */
  unit: string | undefined;
  /** Added to a sample's time, it gives the time on the console's node. */
  offset: number;
  /** The time on the console's node up to which the samples are known. */
  until: number;
  /** Why it has no value at present. */
  problem: string | undefined;
}

/** From one time on the console's node to another, in milliseconds since 1970. */
export type Range = readonly [from: number, to: number];

/** NaN where it is not known. */
export const valueAt = ({ samples, offset, until }: Series, time: number): number =>
  time > until ? NaN : samples.value(samples.indexAt(time - offset));

/** The lowest and the highest value in each of `count` equal parts of a range, so that no spike falls between pixels. */
export function envelope({ samples, offset, until }: Series, [from, to]: Range, count: number): (number | null)[] {
  const points = new Array<number | null>(2 * count).fill(null);
  const step = (to - from) / count;
  const { length } = samples;
  let index = samples.indexAt(from - offset);
  for (let part = 0; part < count && from + part * step <= until; part++) {
    const end = from + (part + 1) * step - offset;
    let last = samples.value(index);
    let [lowest, highest] = Number.isFinite(last) ? [last, last] : [Infinity, -Infinity];
    while (index + 1 < length && samples.time(index + 1) <= end) {
      const value = samples.value(++index);
      if (!Number.isFinite(value)) continue;
      last = value;
      if (value < lowest) lowest = value;
      if (value > highest) highest = value;
    }
    if (lowest > highest) continue;
    const isFalling = last - lowest < highest - last;
    points[2 * part] = isFalling ? highest : lowest;
    points[2 * part + 1] = isFalling ? lowest : highest;
  }
  return points;
}
