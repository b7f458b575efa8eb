/** Asking the node from a component: once, again and again, or when the user says so. */
import { useEffect, useState } from "preact/hooks";
import { throttle } from "../parts/throttle.js";
import { Store } from "../parts/store.js";
import { status } from "./connection.js";

const POLL_MS = 1000;

export interface Outcome<T> {
  readonly value?: T;
  readonly error?: unknown;
}

/** Asks when `inputs` change, and again whenever the node is back. The last answer stays until the next. */
export function useAnswer<T>(ask: () => Promise<T>, inputs: readonly unknown[]): Outcome<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>({});
  useEffect(() => {
    let newest: unknown;
    function refresh(): void {
      const asked = (newest = ask());
      asked.then(
        (value) => asked === newest && setOutcome({ value }),
        (error: unknown) => asked === newest && setOutcome(({ value }) => ({ value, error })),
      );
    }
    refresh();
    const stop = status.listen((now) => now === "connected" && refresh());
    return () => {
      newest = undefined;
      stop();
    };
  }, inputs);
  return outcome;
}

/** Calls `ask` now and every second, while the page is in sight and the node in reach. Returns how to stop. */
export function poll(ask: () => void): () => void {
  const tick = () => void (status.value === "connected" && !document.hidden && ask());
  const timer = setInterval(tick, POLL_MS);
  const stop = status.listen(tick);
  if (status.value === "connected") ask();
  return () => {
    clearInterval(timer);
    stop();
  };
}

export interface PollingStore<T> extends Store<Outcome<T>> {
  /** Asks without waiting for the next second. */
  refresh(): void;
}

/** An answer that is kept fresh while anything shows it. `ask` is given the one before. */
export function polled<T>(ask: (previous: T | undefined) => Promise<T>): PollingStore<T> {
  const asking = throttle(50, async () => {
    const { value } = store.value;
    try {
      store.set({ value: await ask(value) });
    } catch (error) {
      // The shell says that the node is out of reach, and what was last known stays in sight.
      if (status.value === "connected") store.set({ value, error });
    }
  });
  const refresh = () => asking.ask();
  const store = new Store<Outcome<T>>({}, () => poll(refresh));
  return Object.assign(store, { refresh });
}

export interface Action<T> extends Outcome<T> {
  readonly phase: "idle" | "busy" | "done" | "failed";
  readonly tookMs?: number;
  readonly run: (work: () => Promise<T>) => void;
}

/** How the newest piece of work that the user asked for is going. */
export function useAction<T>(): Action<T> {
  const [state, setState] = useState<Omit<Action<T>, "run">>({ phase: "idle" });
  function run(work: () => Promise<T>): void {
    const busy = { phase: "busy" } as const;
    const began = performance.now();
    const settle = (next: typeof state) =>
      setState((now) => (now === busy ? { ...next, tookMs: performance.now() - began } : now));
    setState(busy);
    work().then(
      (value) => settle({ phase: "done", value }),
      (error: unknown) => settle({ phase: "failed", error }),
    );
  }
  return { ...state, run };
}
