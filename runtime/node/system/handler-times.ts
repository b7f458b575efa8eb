import type { Call } from "../../dss/call/call.js";
import type { NodeEvent } from "../../dss/instance/event-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { jobOf } from "../../dss/queue/mailbox.js";

/** Reading the time costs more than a small request does, so a service is timed only while somebody asks about it. */
const WATCH_MS = 60_000;

/** Milliseconds, summed over `count` runs. */
export interface Timing {
  count: number;
  waited: number;
  ran: number;
  longestWait: number;
  longestRun: number;
}

export interface TimingWindow {
  readonly since: Date;
  readonly byOperation: Map<string, Timing>;
  until: number;
}

/** Times the handlers of the services that somebody has asked about in the last minute. */
export class HandlerTimes {
  private readonly watches = new Map<Instance, TimingWindow>();
  private readonly marks = new WeakMap<Call, { queued: number; began: number }>();
  private stopListening: (() => void) | undefined = undefined;
  private nextSweep = 0;

  constructor(private readonly runtime: Runtime) {}

  /** Starts or prolongs the watch, and gives what it has found so far. */
  watch(instance: Instance): TimingWindow {
    const { clock, events } = this.runtime;
    this.sweep(clock.elapsed());
    const watch = this.watches.get(instance) ?? { since: new Date(clock.now()), byOperation: new Map(), until: 0 };
    watch.until = clock.elapsed() + WATCH_MS;
    this.watches.set(instance, watch);
    this.stopListening ??= events.listen(this.note);
    return watch;
  }

  private readonly note = (event: NodeEvent): void => {
    if (event.type !== "queued" && event.type !== "began" && event.type !== "released") return;
    const { type, instance, call } = event;
    const now = this.runtime.clock.elapsed();
    if (now >= this.nextSweep) this.sweep(now);
    const watch = this.watches.get(instance);
    if (watch === undefined) return;
    if (type === "queued") this.marks.set(call, { queued: now, began: now });
    const mark = this.marks.get(call);
    if (mark === undefined) return;
    if (type === "began") mark.began = now;
    if (type === "released") add(watch, jobOf(call).name, mark.began - mark.queued, now - mark.began);
  };

  private sweep(now: number): void {
    this.nextSweep = now + 1000;
    for (const [instance, { until }] of this.watches) if (until <= now) this.watches.delete(instance);
    if (this.watches.size > 0) return;
    this.stopListening?.();
    this.stopListening = undefined;
  }
}

function add({ byOperation }: TimingWindow, name: string, waited: number, ran: number): void {
  const timing = byOperation.get(name) ?? { count: 0, waited: 0, ran: 0, longestWait: 0, longestRun: 0 };
  byOperation.set(name, timing);
  timing.count++;
  timing.waited += waited;
  timing.ran += ran;
  timing.longestWait = Math.max(timing.longestWait, waited);
  timing.longestRun = Math.max(timing.longestRun, ran);
}
