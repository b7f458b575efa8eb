import type { Cancellable } from "dsshost";

interface Observing<S> {
  observe(source: readonly [undefined], task: (self: S) => unknown): Cancellable;
}

/** Takes the lock for a moment. Unlike `after(0)`, it needs no clock to move. */
export const inTurn = <S>(self: Observing<S>, task: (self: S) => unknown): Promise<unknown> =>
  new Promise((resolve) => self.observe([undefined], (self) => void resolve(task(self))));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** How long hardware may take to answer. Long enough for a board's retries, short enough to notice a dead link. */
export const PROMPTLY = { timeout: 2000 } as const;
