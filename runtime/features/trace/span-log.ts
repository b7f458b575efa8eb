/** The newest spans of a node and of the nodes that it has links to, kept only while somebody asks for them. */
import { randomUUID } from "node:crypto";
import { Fifo } from "../../ccr/fifo.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { Service } from "../../dss/service/service-types.js";
import type { TraceRequest, TraceResponse, TraceSpan } from "./trace-contract.js";
import { timesOf, tracerOf, type Span, type Tracer } from "./tracer.js";

/** Real time. */
const WATCH_MS = 60_000;
const KEPT_SPANS = 2000;
const MAX_UNFINISHED = 200;
const MAX_REASON = 500;
/** A node waits longer than those that it asks, so that one which is silent does not hide the others. */
const MS_PER_HOP = 500;

export type AskPeer = (origin: string, request: TraceRequest, timeout: number) => Promise<TraceResponse>;

export class SpanLog {
  private readonly id = randomUUID();
  private readonly tracer: Tracer;
  private readonly spans = new Fifo<Span>();
  /** The date at which the clock's `elapsed` was 0. Taken once, so that spans keep their order if the date is set. */
  private readonly epoch: number;
  private ended = 0;
  private watch: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    isSystem: (service: Service) => boolean,
  ) {
    this.tracer = tracerOf(runtime, isSystem);
    this.epoch = runtime.clock.now() - runtime.clock.elapsed();
  }

  async read({ Cursors, Asked, Hops }: TraceRequest, linked: readonly string[], ask: AskPeer): Promise<TraceResponse> {
    const answer: TraceResponse = { Nodes: [], Unreached: [] };
    if (Asked.includes(this.id)) return answer;
    this.prolong();
    const peers = Hops === 0 ? [] : linked.filter((origin) => !Asked.includes(origin));
    const onward = { Cursors, Asked: [...Asked, this.id, ...peers], Hops: Hops - 1 };
    const own = this.since(Cursors.find(({ Node }) => Node === this.id)?.Next);
    const outcomes = await Promise.allSettled(peers.map((origin) => ask(origin, onward, Hops * MS_PER_HOP)));
    answer.Nodes.push(own);
    for (const [i, outcome] of outcomes.entries()) {
      if (outcome.status === "rejected") answer.Unreached.push({ Name: peers[i]!, Reason: messageOf(outcome.reason) });
      else {
        const { Nodes, Unreached } = outcome.value;
        const fresh = Nodes.filter(({ Node }) => !answer.Nodes.some((known) => known.Node === Node));
        answer.Nodes.push(...fresh.map((node) => (node === Nodes[0] ? { ...node, Name: peers[i]! } : node)));
        answer.Unreached.push(...Unreached);
      }
    }
    return answer;
  }

  private prolong(): void {
    if (this.watch !== undefined) return void this.watch.refresh();
    const stop = this.tracer.add({
      end: (span) => {
        this.ended++;
        this.spans.push(span);
        if (this.spans.length > KEPT_SPANS) this.spans.shift();
      },
    });
    this.watch = setTimeout(() => {
      this.watch = undefined;
      this.spans.clear();
      stop();
    }, WATCH_MS).unref();
  }

  private since(cursor: number | undefined): TraceResponse["Nodes"][number] {
    const { spans, ended, runtime } = this;
    const wanted = cursor === undefined ? spans.length : Math.max(0, ended - cursor);
    const given = spans.toArray().slice(Math.max(0, spans.length - wanted));
    const Missed = wanted - given.length;
    let unfinished = 0;
    for (const span of this.tracer.open.values()) {
      if (unfinished++ === MAX_UNFINISHED) break;
      given.push(span);
    }
    const now = runtime.clock.elapsed();
    const Spans = given.map((span) => plain(span, now, this.epoch));
    return { Node: this.id, Next: ended, Name: runtime.origins[0] ?? "", Missed, Spans };
  }
}

function plain(span: Span, now: number, epoch: number): TraceSpan {
  const { context, fault, startedAt, endedAt } = span;
  const { queued, ran } = timesOf(span, now);
  return {
    TraceId: context.traceId,
    Id: context.spanId,
    Parent: span.parent?.spanId,
    Kind: span.kind,
    Service: span.service,
    Operation: span.operation,
    Caller: span.caller,
    OneWay: span.oneWay ?? false,
    Start: epoch + startedAt,
    Queued: queued,
    Ran: ran,
    Took: (endedAt ?? now) - startedAt,
    Finished: endedAt !== undefined,
    Fault: fault && `${fault.subcode}: ${fault.reason.slice(0, MAX_REASON)}`,
  };
}
