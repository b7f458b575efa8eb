import { holding, type Cancellable } from "../../ccr/clock.js";
import { equal } from "../../data/equal.js";
import { explain, type Fault } from "../contract/fault.js";
import { applyOverrides, undoOf, type Override } from "../service/overrides.js";
import type { StateStore } from "../service/state-store.js";
import type { Instance } from "./instance.js";
import { whyUnsavable } from "./state/broken-state.js";

/** How long after a failed save under `persist: "onChange"` the next attempt begins. */
const RETRY_MS = 5000;
const NOT_SAVED = "The state is in memory but was not saved";

/** Writes one state at a time. Saves that wait share one write, of the newest state. */
export class Saver {
  /** Resolves when every save requested so far has been written or has failed. */
  settled: Promise<void> = Promise.resolve();
  /** The state as last loaded or written. */
  stored: unknown = undefined;
  /** The state as last loaded or given to `save`, written or not. Undefined after a refusal. */
  latest: unknown = undefined;
  /** Why the last save failed, if it did. */
  lastFailure: string | undefined = undefined;
  /** When the present run of failures began, on the node's steady clock. */
  failingSince: number | undefined = undefined;
  /** The store's own values of the fields that a manifest sets. They are written in place of those in memory. */
  private storedValues: readonly Override[] | undefined = undefined;
  /** The state at the start, and the fields that a manifest sets which have not been found changed since. */
  private unchanged: { readonly state: unknown; readonly fields: Set<Override> } | undefined = undefined;
  private waiting: { state: unknown; written: Promise<void> } | undefined = undefined;
  private lastWrite: Promise<void> | undefined = undefined;
  private isWriting = false;
  private retry: Cancellable | undefined = undefined;

  constructor(
    readonly store: StateStore,
    private readonly instance: Instance,
  ) {}

  /**
   * The pending writes to a shared store, if any. A read-only response waits for them, so that it shows no state that a
   * failover would lose.
   */
  get beforeReading(): Promise<void> | undefined {
    return this.store.isShared && (this.isWriting || this.waiting !== undefined) ? this.settled : undefined;
  }

  /** The outcome of the latest save, while that is not written yet. */
  get pending(): Promise<void> | undefined {
    return this.isWriting || this.waiting !== undefined ? this.lastWrite : undefined;
  }

  /** Begins an incarnation. Whatever the previous one could not save is gone from memory, and is not tried again. */
  startFrom(state: unknown, storedValues: readonly Override[] = []): void {
    this.storedValues = storedValues.length > 0 ? storedValues : undefined;
    this.unchanged = this.storedValues && { state, fields: new Set(storedValues) };
    this.retry?.cancel();
    this.stored = this.latest = state;
  }

  /** `state` must be a private copy. A failure is reported, so the promise may be ignored. */
  save(state: unknown): Promise<void> {
    this.retry?.cancel();
    this.latest = state;
    if (this.waiting !== undefined) {
      this.waiting.state = state;
      return this.waiting.written;
    }
    const written = holding(
      this.instance.environment,
      this.settled.then(() => this.write()),
    );
    this.waiting = { state, written };
    this.lastWrite = written;
    this.settled = written.catch(() => {});
    return written;
  }

  /** Fails a save whose state cannot even be copied. The failure is reported, so the promise may be ignored. */
  refuse(cause: unknown): Promise<void> {
    const fault = explain(NOT_SAVED, cause);
    this.retry?.cancel();
    this.latest = undefined;
    this.noteBrokenState(fault);
    this.store.onRefusal?.(fault.reason);
    const refused = Promise.reject(fault);
    refused.catch(() => {});
    return refused;
  }

  noteFailure(fault: Fault, isRepeat = fault.reason === this.lastFailure): void {
    // A repeated failure is logged once, or a service that saves on every change would flood the log.
    if (!isRepeat) this.instance.log.error(fault.reason);
    this.lastFailure = fault.reason;
    this.failingSince ??= this.instance.runtime.clock.elapsed();
  }

  /** The wrong value may differ from one save to the next, while the mistake stays the same. */
  private noteBrokenState(fault: Fault): void {
    const withoutValue = (reason: string | undefined): string | undefined => reason?.split(", but got ")[0];
    this.noteFailure(fault, withoutValue(fault.reason) === withoutValue(this.lastFailure));
  }

  private async write(): Promise<void> {
    const { instance } = this;
    const { state } = this.waiting!;
    this.waiting = undefined;
    this.isWriting = true;
    try {
      await instance.environment.await({ kind: "save" }, () => this.store.save(this.withStoredValues(state)));
      this.stored = state;
      // After a refusal, memory is ahead of what was just written.
      if (this.latest !== undefined) this.lastFailure = this.failingSince = undefined;
    } catch (error) {
      const broken = instance.runtime.isScoped ? whyUnsavable(instance, state) : undefined;
      const fault = explain(NOT_SAVED, broken ?? error);
      if (broken !== undefined) this.noteBrokenState(fault);
      else {
        this.noteFailure(fault);
        if (state === this.latest) this.retryLater(state);
      }
      throw fault;
    } finally {
      this.isWriting = false;
    }
  }

  private withStoredValues(state: unknown): unknown {
    const { storedValues, instance } = this;
    const { contract, saved } = instance.definition;
    if (storedValues === undefined) return state;
    this.warnOfLostChanges(state);
    return saved.copy(applyOverrides(contract.state, state, storedValues));
  }

  private warnOfLostChanges(state: unknown): void {
    const { definition, log } = this.instance;
    const { contract, saved } = definition;
    const { state: first, fields } = this.unchanged!;
    for (const field of fields) {
      const withChange = applyOverrides(contract.state, first, undoOf(contract.state, state, [field]));
      if (equal(saved.type, first, withChange)) continue;
      fields.delete(field);
      const cause = `The change to ${field.path.join(".")} is not saved, since the manifest sets that field at each start`;
      log.warning(`${cause}. Change the <Set>, or remove it.`);
    }
  }

  private retryLater(state: unknown): void {
    const { savesOnChange, runtime, incarnation, environment, isStopping } = this.instance;
    if (!savesOnChange || !runtime.isScoped || isStopping || incarnation.ended !== undefined) return;
    this.retry = incarnation.own(environment.setTimer(RETRY_MS, () => void this.save(state)));
  }
}
