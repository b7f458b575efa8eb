/** Something that falls due. The heap keeps its own books in `heapIndex`, which starts at -1. */
export interface Due {
  dueAt: number;
  /** Decides between equal times: the lower goes first. */
  order: number;
  heapIndex: number;
}

const before = (a: Due, b: Due): boolean => a.dueAt < b.dueAt || (a.dueAt === b.dueAt && a.order < b.order);

/** Earliest first, with removal from the middle in logarithmic time, so that a cancelled entry holds no memory. */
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
    this.settle(entry, this.entries.length - 1);
  }

  remove(entry: T): void {
    const index = entry.heapIndex;
    if (index < 0) return;
    entry.heapIndex = -1;
    const last = this.entries.pop()!;
    if (last !== entry) this.settle(last, index);
  }

  /** Moves `entry` up or down from the hole at `index` to where it belongs. */
  private settle(entry: T, index: number): void {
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
