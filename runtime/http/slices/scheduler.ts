/** Runs long work a slice at a time. All work shares one slice for each turn of the event loop, however many ask. */
import { Fifo } from "../../ccr/fifo.js";

/** Real time, since the work is for callers outside the node. */
const SLICE_MS = 0.5;

/** Each runs one slice, and tells whether work is left. */
const waiting = new Fifo<() => boolean>();

function runNext(): void {
  const slice = waiting.shift()!;
  if (slice()) waiting.push(slice);
  if (waiting.length > 0) setImmediate(runNext);
}

/** Resolves to what `work` returns. It may be paused at each `yield`, and its first slice runs at once. */
export function inSlices<T>(work: Iterator<unknown, T>): Promise<T> {
  return new Promise((resolve, reject: (error: Error) => void) => {
    const slice = (): boolean => {
      const end = performance.now() + SLICE_MS;
      try {
        do {
          const step = work.next();
          if (step.done) return (resolve(step.value), false);
        } while (performance.now() < end);
        return true;
      } catch (error) {
        reject(error as Error);
        return false;
      }
    };
    if (!slice()) return;
    if (waiting.length === 0) setImmediate(runNext);
    waiting.push(slice);
  });
}
