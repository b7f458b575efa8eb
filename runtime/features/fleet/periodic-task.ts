import { realClock, type Cancellable } from "../../ccr/clock.js";

/** Runs work periodically on real time, and sooner on request. Runs never overlap. */
export class PeriodicTask {
  isStopped = false;
  private last: Promise<void> = Promise.resolve();
  private next: Promise<void> | undefined = undefined;
  private timer: Cancellable | undefined = undefined;

  /** `work` must not reject, and returns the milliseconds until its next run. */
  constructor(private readonly work: () => Promise<number>) {}

  /** Resolves when a run that began after this call has ended. */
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

  /** Resolves when the current run has ended. */
  stop(): Promise<void> {
    this.isStopped = true;
    this.timer?.cancel();
    return this.last;
  }
}
