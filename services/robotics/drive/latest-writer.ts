interface Write {
  readonly run: () => unknown;
  readonly resolve: (stands: boolean) => void;
  readonly reject: (error: unknown) => void;
}

const attempt = (run: () => unknown): Promise<unknown> => new Promise((resolve) => resolve(run()));
const ignore = (): void => {};

/**
 * Writes to slow hardware without a backlog: one write is in flight, and only the newest waits. Each promise resolves
 * to false if its write was replaced or overtaken, and otherwise to true.
 */
export class LatestWriter {
  private running: Write | undefined = undefined;
  private waiting: Write | undefined = undefined;

  send(run: () => unknown): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.waiting?.resolve(false);
      this.waiting = { run, resolve, reject };
      if (this.running === undefined) this.runNext();
    });
  }

  /** Writes at once, without waiting for the write in flight. */
  async overtake(run: () => unknown): Promise<void> {
    const overtaken = this.running;
    overtaken?.resolve(false);
    const now = attempt(run);
    // The write is repeated after an overtaken one, in case that one reaches the hardware last.
    this.send(overtaken ? run : () => now).catch(ignore);
    await now;
  }

  private runNext(): void {
    const write = (this.running = this.waiting);
    this.waiting = undefined;
    if (write === undefined) return;
    const end = (settle: () => void): void => {
      settle();
      this.runNext();
    };
    attempt(write.run).then(
      () => end(() => write.resolve(true)),
      (error: unknown) => end(() => write.reject(error)),
    );
  }
}
