import { keepNewest, paced } from "./pace.js";
import { Store } from "./store.js";

const REDRAW_MS = 200;

export type Numbered<T> = T & { readonly key: number };

/** The newest items of a stream. However fast they come, those who show them hear five times a second. */
export class Feed<T extends object> {
  readonly shown = new Store<readonly Numbered<T>[]>([]);
  private items: Numbered<T>[] = [];
  private added = 0;
  private readonly showing = paced(REDRAW_MS, async () => {
    // Lets a burst arrive whole.
    await Promise.resolve();
    this.shown.set([...this.items]);
  });

  constructor(private readonly limit: number) {}

  add(item: T): void {
    keepNewest(this.items, { ...item, key: this.added++ }, this.limit);
    this.showing.ask();
  }

  clear(): void {
    this.items = [];
    this.showing.ask();
  }
}
