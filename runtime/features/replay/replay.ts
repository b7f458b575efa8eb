/**
 * Runs a service's current code against a recording, which decides every input and the order of all steps. After each
 * step, the code's outputs must equal the recorded outputs exactly.
 */
import { setTimeout as pause } from "node:timers/promises";
import type { Call } from "../../dss/call/call.js";
import type { SubscriptionInfo } from "../../dss/call/notifications.js";
import type { NotificationSink } from "../../dss/call/target.js";
import type { NodeEvent, Wait } from "../../dss/instance/event-types.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import type { LogSink } from "../../dss/service/log.js";
import type { Service } from "../../dss/service/service-types.js";
import { savingOnChange } from "../../host/saving.js";
import { isOutput, isStep, type Entry, type RecordedEntry } from "../record/entry.js";
import { EntryBuilder, type BuiltEntry } from "../record/entry-builder.js";
import { compare, type Mismatch, type Output } from "./compare.js";
import { InputInjector, ReplayMismatch } from "./input-injector.js";
import { ReplayClock } from "./replay-clock.js";
import { ReplayRuntime, type ReplayHooks } from "./replay-runtime.js";
import type { ServiceRecording } from "./service-recording.js";

export interface ReplaySettings {
  readonly root: string;
  readonly log: LogSink;
  /**
   * Real milliseconds to wait for a missing output or a refused input, as the service may be busy with unrecorded
   * asynchronous work. Default 1,000.
   */
  readonly graceMs?: number;
}

export interface Difference {
  /** The index in the recording's entries. It may be one past the end. */
  readonly index: number;
  /** The expected output, or the input that could not be injected. */
  readonly recorded: RecordedEntry | undefined;
  readonly mismatch?: Mismatch;
  readonly inputError?: string;
  /** What the current code did, from the difference to the end of the step. */
  readonly instead: Output[];
}

export interface ReplayResult {
  readonly inputs: number;
  readonly outputs: number;
  readonly difference: Difference | undefined;
  /** True if the recorded stop timed out. Entries after the timeout are not replayed. */
  readonly wasCutOff: boolean;
}

const MAX_IO_MS = 30_000;
const POLL_MS = 5;
const MAX_INSTEAD = 100;

const nextImmediate = (): Promise<void> => new Promise(setImmediate);

class Replay implements ReplayHooks {
  private readonly entries: readonly RecordedEntry[];
  private readonly clock: ReplayClock;
  private readonly runtime: ReplayRuntime;
  private readonly entryBuilder = new EntryBuilder(
    (entry) => this.take(entry),
    () => this.currentInput?.unchecked === true,
  );
  private injector!: InputInjector;
  /** Maps the ids of this run's entries to their recorded ids, for entries that other entries refer to. */
  private readonly recordedIds = new Map<number, number>();
  /** Requests that the service sent to itself. They were injected when sent, so the main loop skips them. */
  private readonly injectedEarly = new Set<Entry>();
  private currentInput: Entry | undefined = undefined;
  private matched: { id: number; subject: BuiltEntry["subject"] } | undefined = undefined;
  /** The index at which to look for the next output, and the index at which the current step ends. */
  private due = 0;
  private stepEnd = 0;
  private inputs = 0;
  private outputs = 0;
  private difference: Difference | undefined = undefined;

  constructor(
    private readonly recording: ServiceRecording,
    private readonly settings: ReplaySettings,
  ) {
    this.entries = recording.entries;
    this.clock = new ReplayClock(recording.beganAt);
    this.runtime = new ReplayRuntime(recording, { ...settings, clock: this.clock }, this);
  }

  async run(service: Service): Promise<ReplayResult> {
    const { entries, runtime, recording } = this;
    const stopListening = runtime.events.listen(this.onEvent);
    if (recording.service.singleton) service = savingOnChange(service);
    runtime.launch({ service, path: recording.service.service, entity: recording.service.entity });
    this.openStep(0);
    const cutOff = entries.findIndex(({ inTime }) => inTime === false);
    for (const [index, entry] of entries.entries()) {
      if (index === cutOff || this.difference !== undefined) break;
      if (isOutput(entry.kind)) await this.expect(index);
      else if (!this.injectedEarly.delete(entry)) await this.inject(entry, index);
    }
    stopListening();
    this.injector.close();
    return { inputs: this.inputs, outputs: this.outputs, difference: this.difference, wasCutOff: cutOff >= 0 };
  }

  sent(call: Call): void {
    const { operation, onResponse, onFault } = call;
    // Detach the callbacks, so that any outcome, even a cancellation, reaches the service only where recorded.
    call.onResponse = call.onFault = () => {};
    if (this.matched?.subject !== call) return;
    this.injector.sends.set(this.matched.id, { call, operation, onResponse, onFault });
    const next = this.entries[this.due];
    if (next?.kind !== "request" || next.cause !== this.matched.id) return;
    this.injectedEarly.add(next);
    this.currentInput = next;
    this.inputs++;
    this.injector.request(next, call);
  }

  subscribed(sink: NotificationSink): void {
    const { matched } = this;
    if (matched !== undefined)
      this.injector.subscriptions.set(matched.id, { subscriptionInfo: matched.subject as SubscriptionInfo, sink });
  }

  private readonly onEvent = (event: NodeEvent): void => {
    if (event.type === "created") {
      this.injector = new InputInjector(event.instance);
      return this.entryBuilder.open(event.instance, {});
    }
    if (event.type === "queued" && jobOf(event.call).operation === undefined) this.injector.ownTasks.add(event.call);
    if (event.type === "began" || event.type === "faulted") this.injector.ownTasks.delete(event.call);
    this.entryBuilder.onEvent(event);
  };

  private take({ kind, id, fields, json, type, subject }: BuiltEntry): void {
    if (kind === "request") this.recordedIds.set(id, this.currentInput!.id);
    if (!isOutput(kind)) return;
    const { entries } = this;
    const plain = JSON.parse(JSON.stringify(fields)) as BuiltEntry["fields"];
    const of = fields.of && this.recordedIds.get(fields.of);
    const now: Output = { ...plain, kind, id, of, type, body: json && (JSON.parse(json) as unknown) };
    this.matched = undefined;
    if (this.difference !== undefined) {
      return void (this.difference.instead.length < MAX_INSTEAD && this.difference.instead.push(now));
    }
    while (this.due < this.stepEnd && !isOutput(entries[this.due]!.kind)) this.due++;
    if (this.due === entries.length && !this.recording.isWhole) return;
    const recorded = this.due < this.stepEnd ? entries[this.due] : undefined;
    const mismatch = recorded && compare(recorded, now);
    if (recorded === undefined || mismatch !== undefined) {
      this.difference = { index: this.due, recorded, mismatch, instead: [now] };
      return;
    }
    this.due++;
    this.outputs++;
    this.matched = { id: recorded.id, subject };
    if (kind === "wait") this.injector.waits.set(recorded.id, subject as Wait);
    if (kind === "wait" || kind === "subscribe") this.recordedIds.set(id, recorded.id);
  }

  private async expect(index: number): Promise<void> {
    if (await this.eventually(() => this.due > index)) return;
    this.difference ??= { index, recorded: this.entries[index], instead: [] };
  }

  private async inject(entry: RecordedEntry, index: number): Promise<void> {
    if (entry.kind === "node") this.runtime.origins.splice(0, Infinity, ...(entry.origins ?? []));
    if (entry.kind === "node" || entry.kind === "readings" || entry.kind === "refusal") return;
    this.clock.time = entry.time;
    this.currentInput = entry;
    let inputError: string | undefined;
    let work: Promise<unknown> | void = undefined;
    const attempt = (): boolean => {
      const { stepEnd } = this;
      try {
        if (isStep(entry.kind)) this.openStep(index);
        work = this.dispatchInput(entry, index);
        return true;
      } catch (error) {
        if (!(error instanceof ReplayMismatch)) throw error;
        [inputError, this.stepEnd] = [error.message, stepEnd];
        return false;
      }
    };
    if (await this.eventually(attempt)) this.inputs++;
    else this.difference ??= { index, recorded: entry, inputError, instead: [] };
    if (work !== undefined) await this.bounded(work);
    await nextImmediate();
  }

  private openStep(index: number): void {
    const { entries } = this;
    let end = index + 1;
    while (end < entries.length && !isStep(entries[end]!.kind)) end++;
    this.stepEnd = end;
    this.clock.load(entries.slice(index, end).filter(({ kind }) => kind === "readings"));
  }

  private dispatchInput(entry: Entry, index: number): Promise<unknown> | void {
    const { injector } = this;
    switch (entry.kind) {
      case "stop":
        return injector.stop(entry, this.entries.slice(index).find(({ kind }) => kind === "drain")?.inTime === true);
      case "start":
      case "request":
      case "begin":
      case "abandon":
      case "answer":
      case "progress":
      case "notification":
      case "end":
      case "wake":
      case "turn":
      case "drain":
        return injector[entry.kind](entry);
      default:
        // A later version may add entry kinds without raising the format number, so unknown kinds are skipped.
        return undefined;
    }
  }

  private async eventually(holds: () => boolean): Promise<boolean> {
    for (let waited = 0; !holds(); waited += POLL_MS) {
      if (this.difference !== undefined || waited >= (this.settings.graceMs ?? 1000)) return false;
      if (waited > 0) this.injector.endBoundedWait();
      await pause(POLL_MS);
    }
    return true;
  }

  private async bounded(work: Promise<unknown>): Promise<void> {
    const timeout = new AbortController();
    await Promise.race([work, pause(MAX_IO_MS, undefined, { signal: timeout.signal })]);
    timeout.abort();
  }
}

export const replay = (
  recording: ServiceRecording,
  service: Service,
  settings: ReplaySettings,
): Promise<ReplayResult> => new Replay(recording, settings).run(service);
