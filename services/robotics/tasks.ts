import type { Cancellable, Self } from "dsshost";

interface Observing<S> {
  observe(source: readonly [undefined], task: (self: S) => unknown): Cancellable;
}

/** Runs `task` under the service's lock. Unlike `after(0)`, it does not need the clock to advance. */
export const underLock = <S>(self: Observing<S>, task: (self: S) => unknown): Promise<unknown> =>
  new Promise((resolve) => self.observe([undefined], (self) => void resolve(task(self))));

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Logs a failed stop that has no caller to receive the fault. */
export const warnIfFailed = ({ log }: Pick<Self, "log">, stopping: Promise<void>): Promise<void> =>
  stopping.catch((error: unknown) => log.warning(`Could not stop the motors: ${messageOf(error)}`));

/** How long hardware may take to answer. Long enough for a board's retries, short enough to notice a dead link. */
export const SHORT_TIMEOUT = { timeout: 2000 } as const;
