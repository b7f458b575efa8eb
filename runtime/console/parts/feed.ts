import { keepNewest, throttle } from "./throttle.js";
import { Store } from "./store.js";

const REDRAW_MS = 200;
/** With more new items than this every row is drawn anew, and nobody could read them as they pass. */
const FLOOD = 40;
const FLOOD_REDRAW_MS = 1000;

export type Numbered<T> = T & { readonly key: number };

/** The newest items of a stream. However fast they come, those who show them hear at most five times a second. */
export class Feed<T extends object> {
  readonly shown = new Store<readonly Numbered<T>[]>([]);
  private items: Numbered<T>[] = [];
  private added = 0;
  private drawn = 0;
  private readonly showing = throttle(REDRAW_MS, async () => {
    // Lets a burst arrive whole.
    await Promise.resolve();
    const news = this.added - this.drawn;
    // What comes first may be a backlog, which says nothing of the rate.
    const isFlood = news > FLOOD && this.drawn > 0;
    this.drawn = this.added;
    this.shown.set([...this.items]);
    if (isFlood) await new Promise((resolve) => setTimeout(resolve, FLOOD_REDRAW_MS - REDRAW_MS));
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
