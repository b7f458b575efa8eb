/** A first-in, first-out queue on a ring buffer: unlike an array's, its `shift` takes constant time at any length. */
export class Fifo<T> {
  private slots: (T | undefined)[] = [undefined, undefined];
  private head = 0;
  private count = 0;

  get length(): number {
    return this.count;
  }

  push(item: T): void {
    if (this.count === this.slots.length) this.grow();
    this.slots[(this.head + this.count++) & (this.slots.length - 1)] = item;
  }

  peek(): T | undefined {
    return this.slots[this.head];
  }

  shift(): T | undefined {
    if (this.count === 0) return undefined;
    const item = this.slots[this.head];
    this.slots[this.head] = undefined;
    this.head = (this.head + 1) & (this.slots.length - 1);
    this.count--;
    return item;
  }

  clear(): void {
    this.slots = [undefined, undefined];
    this.head = this.count = 0;
  }

  toArray(): T[] {
    return Array.from({ length: this.count }, (_, i) => this.slots[(this.head + i) & (this.slots.length - 1)] as T);
  }

  private grow(): void {
    const items: (T | undefined)[] = this.toArray();
    for (let i = 0; i < this.count; i++) items.push(undefined);
    this.slots = items;
    this.head = 0;
  }
}
