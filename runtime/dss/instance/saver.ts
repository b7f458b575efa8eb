import { holding, type Clock } from "../../ccr/clock.js";
import { explain, type Fault } from "../contract/fault.js";
import type { StateStore } from "../service/state-store.js";

/** A clock that can also report a write to the node's event stream. */
interface SaveClock extends Clock {
  await<T>(wait: { kind: "save" }, begin: () => Promise<T>): Promise<T>;
}

/** Writes one state at a time. Saves that wait share one write, of the newest state. */
export class Saver {
  /** Resolves when every save requested so far has been written or has failed. */
  settled: Promise<void> = Promise.resolve();
  /** The state as last loaded or written. */
  stored: unknown = undefined;
  /** Why the last save failed, if it did. */
  lastFailure: string | undefined = undefined;
  private waiting: { state: unknown; written: Promise<void> } | undefined = undefined;
  private isWriting = false;

  constructor(
    readonly store: StateStore,
    private readonly clock: SaveClock,
    private readonly report: (fault: Fault) => void,
  ) {}

  /**
   * The pending writes to a shared store, if any. A read-only response waits for them, so that it shows no state that a
   * failover would lose.
   */
  get beforeReading(): Promise<void> | undefined {
    return this.store.isShared && (this.isWriting || this.waiting !== undefined) ? this.settled : undefined;
  }

  /** `state` must be a private copy. A failure is reported, so the promise may be ignored. */
  save(state: unknown): Promise<void> {
    if (this.waiting !== undefined) {
      this.waiting.state = state;
      return this.waiting.written;
    }
    const written = holding(
      this.clock,
      this.settled.then(() => this.write()),
    );
    this.waiting = { state, written };
    this.settled = written.catch(() => {});
    return written;
  }

  noteFailure(fault: Fault): void {
    // A repeated failure is logged once, or a service that saves on every change would flood the log.
    if (fault.reason !== this.lastFailure) this.report(fault);
    this.lastFailure = fault.reason;
  }

  private async write(): Promise<void> {
    const { state } = this.waiting!;
    this.waiting = undefined;
    this.isWriting = true;
    try {
      await this.clock.await({ kind: "save" }, () => this.store.save(state));
      this.stored = state;
      this.lastFailure = undefined;
    } catch (error) {
      const fault = explain("The state is in memory but was not saved", error);
      this.noteFailure(fault);
      throw fault;
    } finally {
      this.isWriting = false;
    }
  }
}
