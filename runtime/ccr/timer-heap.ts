/** An entry of a timer heap. Only the heap writes `heapIndex`, which starts at -1. */
export interface Due {
  dueAt: number;
  /** The tie-breaker for equal due times: the lower value goes first. */
  order: number;
  heapIndex: number;
}

const before = (a: Due, b: Due): boolean => a.dueAt < b.dueAt || (a.dueAt === b.dueAt && a.order < b.order);

/**
 * A binary min-heap by due time. Any entry can be removed in logarithmic time, so a cancelled timer holds no memory.
 */
export class TimerHeap<T extends Due> {
  private readonly entries: T[] = [];

  get size(): number {
    return this.entries.length;
  }

  peek(): T | undefined {
    return this.entries[0];
  }

  add(entry: T): void {
    this.entries.push(entry);
    this.sift(entry, this.entries.length - 1);
  }

  remove(entry: T): void {
    const index = entry.heapIndex;
    if (index < 0) return;
    entry.heapIndex = -1;
    const last = this.entries.pop()!;
    if (last !== entry) this.sift(last, index);
  }

  /** Moves `entry` up or down from the hole at `index` to where it belongs. */
  private sift(entry: T, index: number): void {
    const { entries } = this;
    for (;;) {
      let next = (index - 1) >> 1;
      if (index === 0 || !before(entry, entries[next]!)) {
        next = 2 * index + 1;
        if (next + 1 < entries.length && before(entries[next + 1]!, entries[next]!)) next++;
        if (next >= entries.length || !before(entries[next]!, entry)) break;
      }
      (entries[index] = entries[next]!).heapIndex = index;
      index = next;
    }
    (entries[index] = entry).heapIndex = index;
  }
}
