import { useLayoutEffect, useReducer } from "preact/hooks";

/** A value that components follow. `source` runs while any of them does, and returns how to stop it. */
export class Store<T> {
  private readonly listeners = new Set<(value: T) => void>();
  private stopSource: (() => void) | undefined = undefined;

  constructor(
    public value: T,
    private readonly source?: (store: Store<T>) => () => void,
  ) {}

  set(value: T): void {
    if (Object.is(value, this.value)) return;
    this.value = value;
    for (const listener of [...this.listeners]) listener(value);
  }

  listen(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    this.stopSource ??= this.source?.(this);
    return () => {
      this.listeners.delete(listener);
      if (this.listeners.size > 0) return;
      this.stopSource?.();
      this.stopSource = undefined;
    };
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const drawn = store.value;
  useLayoutEffect(() => {
    const stop = store.listen(() => redraw());
    if (store.value !== drawn) redraw();
    return stop;
  }, [store]);
  return drawn;
}
