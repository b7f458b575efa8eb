/** Histograms of the time that tasks spend in queues and in handlers. */
import type { Call } from "../../dss/call/call.js";
import type { NodeEvent } from "../../dss/instance/event-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import type { Family, Labels, Sample } from "./exposition.js";

/** Timing slows every request, so it goes on only while it is scraped. Real time. */
const WATCH_MS = 10 * 60_000;
const BOUNDS_S = [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 30, Infinity];

class Histogram {
  private readonly counts = BOUNDS_S.map(() => 0);
  private sum = 0;

  add(ms: number): void {
    const seconds = ms / 1000;
    this.counts[BOUNDS_S.findIndex((bound) => seconds <= bound)]!++;
    this.sum += seconds;
  }

  samples(labels: Labels): Sample[] {
    let total = 0;
    const buckets = BOUNDS_S.map((bound, i): Sample => {
      return [{ ...labels, le: bound === Infinity ? "+Inf" : String(bound) }, (total += this.counts[i]!), "_bucket"];
    });
    return [...buckets, [labels, this.sum, "_sum"], [labels, total, "_count"]];
  }
}

type Pair = Record<"queue" | "handler", Histogram>;

export class Timings {
  private readonly pairs = new WeakMap<Instance, Map<string, Pair>>();
  /** When each call entered the queue, and then the handler. */
  private readonly marks = new Map<Call, number>();
  private watch: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly runtime: Runtime) {}

  /** Starts or prolongs the timing, and gives what it has found so far. */
  read(): Family[] {
    if (this.watch === undefined) this.begin();
    else this.watch.refresh();
    const all = [...this.runtime.registry.instances].flatMap((instance) =>
      [...(this.pairs.get(instance) ?? [])].map(([operation, pair]) => ({
        labels: { service: instance.path, operation },
        pair,
      })),
    );
    const family = (part: keyof Pair, help: string): Family => {
      const samples = all.flatMap(({ labels, pair }) => pair[part].samples(labels));
      return { name: `dsshost_${part}_duration_seconds`, type: "histogram", help, samples };
    };
    return [
      family("queue", "How long requests and tasks waited before they ran."),
      family("handler", "How long handlers ran, until they finished or deferred their answer."),
    ];
  }

  private begin(): void {
    const stop = this.runtime.events.listen(this.hear);
    this.watch = setTimeout(() => {
      this.watch = undefined;
      this.marks.clear();
      stop();
    }, WATCH_MS).unref();
  }

  private readonly hear = (event: NodeEvent): void => {
    const { type } = event;
    if (type === "queued") return void this.marks.set(event.call, this.runtime.clock.elapsed());
    // One that was answered without ever running.
    if (type === "answered" || type === "faulted")
      return void (event.call.stage === "running" || this.marks.delete(event.call));
    if (type !== "began" && type !== "released") return;
    const { instance, call } = event;
    const mark = this.marks.get(call);
    if (mark === undefined) return;
    const now = this.runtime.clock.elapsed();
    this.pairFor(instance, jobOf(call).name)[type === "began" ? "queue" : "handler"].add(now - mark);
    if (type === "began") this.marks.set(call, now);
    else this.marks.delete(call);
  };

  private pairFor(instance: Instance, operation: string): Pair {
    let byOperation = this.pairs.get(instance);
    if (byOperation === undefined) this.pairs.set(instance, (byOperation = new Map<string, Pair>()));
    let pair = byOperation.get(operation);
    if (pair === undefined) byOperation.set(operation, (pair = { queue: new Histogram(), handler: new Histogram() }));
    return pair;
  }
}
