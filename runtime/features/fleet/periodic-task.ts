import { realClock, type Cancellable } from "../../ccr/clock.js";

/** Work that is done again and again on real time, and sooner when asked, but never twice at once. */
export class PeriodicTask {
  isStopped = false;
  private last: Promise<void> = Promise.resolve();
  private next: Promise<void> | undefined = undefined;
  private timer: Cancellable | undefined = undefined;

  /** `work` never rejects, and gives the milliseconds until it is due again. */
  constructor(private readonly work: () => Promise<number>) {}

  /** Resolves when a round that began after this call has ended. */
  run(): Promise<void> {
    return (this.next ??= this.last =
      this.last.then(async () => {
        this.next = undefined;
        this.timer?.cancel();
        if (this.isStopped) return;
        const delay = await this.work();
        if (!this.isStopped) this.timer = realClock.setTimer(delay, () => this.runSoon());
      }));
  }

  runSoon(): void {
    void this.run();
  }

  /** Resolves when the round that is under way has ended. */
  stop(): Promise<void> {
    this.isStopped = true;
    this.timer?.cancel();
    return this.last;
  }
}
