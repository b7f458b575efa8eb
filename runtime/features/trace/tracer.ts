/** Makes spans of a node's events, and carries their context to other nodes. It listens only while it has a sink. */
import { randomFillSync } from "node:crypto";
import type { Call } from "../../dss/call/call.js";
import { parseTraceparent, traceparentOf, type TraceContext } from "../../dss/call/trace-context.js";
import type { Fault } from "../../dss/contract/fault.js";
import type { NodeEvent, SenderEvent, TaskEvent } from "../../dss/instance/event-types.js";
import type { Instance } from "../../dss/instance/instance.js";
import { relayOf } from "../../dss/instance/relay.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import type { Service } from "../../dss/service/service-types.js";

export interface SpanStart {
  /** A "remote" span is the sender's side of a request to another node. An "incoming" one came from outside the node. */
  readonly kind: "request" | "incoming" | "remote" | "task" | "notification";
  /** A path, or for a remote span a URL. */
  readonly service: string;
  readonly operation: string;
  readonly caller?: string | undefined;
  readonly oneWay?: boolean | undefined;
  readonly parent: TraceContext | undefined;
}

/** Times are those of the node's clock. */
export interface Span extends SpanStart {
  readonly context: TraceContext;
  readonly startedAt: number;
  beganAt: number | undefined;
  releasedAt: number | undefined;
  endedAt: number | undefined;
  fault: Fault | undefined;
}

export interface SpanSink {
  /** The span of the program's own code that is running now. */
  ambient?(): TraceContext | undefined;
  /** A sink that gives a context chooses the span's ids. */
  begin?(span: SpanStart): TraceContext | undefined;
  end(span: Span): void;
}

const pool = Buffer.alloc(4096);
let used = pool.length;

/** Not from the node's seed: two nodes with one seed must not share ids. */
function randomId(bytes: number): string {
  if (used + bytes > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return pool.toString("hex", used, (used += bytes));
}

const givenContext = ({ headers }: Call): TraceContext | undefined =>
  parseTraceparent(headers.traceparent, headers.tracestate);

function passOn(call: Call, context: TraceContext): void {
  const state = context.state ? { tracestate: context.state } : undefined;
  call.headers = Object.freeze({ ...call.headers, traceparent: traceparentOf(context), ...state });
}

export class Tracer {
  readonly open = new Map<Call, Span>();
  private readonly sinks = new Set<SpanSink>();
  private stopListening: (() => void) | undefined = undefined;
  private lastNotification = { op: "", publisher: "" };

  constructor(
    private readonly runtime: Runtime,
    private readonly isSystem: (service: Service) => boolean,
  ) {}

  /** Returns how to take it away. */
  add(sink: SpanSink): () => void {
    this.sinks.add(sink);
    this.stopListening ??= this.runtime.events.listen(this.hear);
    return () => {
      this.sinks.delete(sink);
      if (this.sinks.size > 0) return;
      this.stopListening?.();
      this.stopListening = undefined;
      this.open.clear();
    };
  }

  private readonly hear = (event: NodeEvent): void => {
    if (event.type === "notified") {
      const { uri } = event.subscriptionInfo.target;
      this.lastNotification = { op: event.op, publisher: uri };
    }
    if (!("call" in event) || event.type === "reported" || event.type === "progressed") return;
    const span = this.open.get(event.call);
    if (event.type === "sent") return this.onSent(event);
    if (event.type === "queued") return this.onQueued(event, span);
    if (span === undefined) return;
    const now = this.runtime.clock.elapsed();
    if (event.type === "began") span.beganAt = now;
    else if (event.type === "released") span.releasedAt = now;
    else {
      span.endedAt = now;
      span.fault = "fault" in event ? event.fault : undefined;
      this.open.delete(event.call);
      for (const sink of this.sinks) sink.end(span);
    }
  };

  private onSent({ instance, call, target, task }: SenderEvent & { type: "sent" }): void {
    const { events, registry } = this.runtime;
    // A client that was kept from a task long over would tie all that it sends to that task's trace.
    const cause = events.delivering ?? (task?.settled ? undefined : task);
    const parent = cause?.trace ?? givenContext(call) ?? (instance === undefined ? this.ambient() : undefined);
    const path = "path" in target ? (target.path as string) : undefined;
    const callee = path === undefined ? undefined : registry.at(path)?.instance;
    if (parent === undefined && (this.isOwn(instance) || this.isOwn(callee))) return;
    const context = this.begin(call, {
      kind: path === undefined ? "remote" : "request",
      service: path ?? target.uri,
      operation: call.operation.name,
      caller: instance?.path,
      oneWay: task !== undefined && call.parent === undefined,
      parent,
    });
    if (path === undefined) passOn(call, context);
  }

  private onQueued({ instance, call }: TaskEvent, span: Span | undefined): void {
    const { name, operation } = jobOf(call);
    const service = instance.path;
    if (operation === undefined) {
      const parent = this.runtime.events.delivering?.trace;
      const { op, publisher } = this.lastNotification;
      if (parent !== undefined)
        this.begin(call, {
          kind: "notification",
          service,
          operation: op,
          caller: this.runtime.localPath(publisher) ?? publisher,
          parent,
        });
      else if (name !== "subscribe" && !this.isOwn(instance))
        this.begin(call, { kind: "task", service, operation: name, parent });
      return;
    }
    if (span === undefined) {
      const parent = givenContext(call);
      if (parent === undefined && this.isOwn(instance)) return;
      this.begin(call, { kind: "incoming", service, operation: name, parent });
    }
    if (relayOf(instance.definition.options) !== undefined) passOn(call, call.trace!);
  }

  /** The node's own services are traced only as part of something else, or the console would fill its own trace. */
  private isOwn(instance: Instance | undefined): boolean {
    return instance !== undefined && this.isSystem(instance.plan.service);
  }

  private ambient(): TraceContext | undefined {
    for (const sink of this.sinks) if (sink.ambient !== undefined) return sink.ambient();
    return undefined;
  }

  private begin(call: Call, start: SpanStart): TraceContext {
    const { kind, service, operation, caller, oneWay, parent } = start;
    let context: TraceContext | undefined;
    for (const sink of this.sinks) context = sink.begin?.(start) ?? context;
    context ??= {
      traceId: parent?.traceId ?? randomId(16),
      spanId: randomId(8),
      sampled: parent?.sampled ?? true,
      state: parent?.state,
    };
    const startedAt = this.runtime.clock.elapsed();
    this.open.set(call, {
      // By name: a spread here takes longer than all the rest of a request.
      kind,
      service,
      operation,
      caller,
      oneWay,
      parent,
      context,
      startedAt,
      beganAt: undefined,
      releasedAt: undefined,
      endedAt: undefined,
      fault: undefined,
    });
    return (call.trace = context);
  }
}

const tracers = new WeakMap<Runtime, Tracer>();

/** One for a node, since a call can have only one span. */
export function tracerOf(runtime: Runtime, isSystem: (service: Service) => boolean): Tracer {
  let tracer = tracers.get(runtime);
  if (tracer === undefined) tracers.set(runtime, (tracer = new Tracer(runtime, isSystem)));
  return tracer;
}

/** Milliseconds in the queue and in the handler, so far. Undefined for what has not happened on this node. */
export function timesOf(
  { kind, startedAt, beganAt, releasedAt, endedAt }: Span,
  now: number,
): { queued?: number; ran?: number } {
  if (kind === "remote") return {};
  const end = endedAt ?? now;
  return {
    queued: (beganAt ?? end) - startedAt,
    ran: beganAt === undefined ? undefined : (releasedAt ?? end) - beganAt,
  };
}
