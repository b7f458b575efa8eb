/** Gives a node's spans to the OpenTelemetry SDK that the process has registered. */
import {
  context,
  createTraceState,
  isSpanContextValid,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Span,
  type SpanContext,
} from "@opentelemetry/api";
import { realClock } from "../../ccr/clock.js";
import { Deadline } from "../../dss/call/deadline.js";
import type { TraceContext } from "../../dss/call/trace-context.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { Service } from "../../dss/service/service-types.js";
import { timesOf, tracerOf, type SpanStart } from "./tracer.js";

const MAX_FLUSH_MS = 2000;

interface Flushable {
  forceFlush?(): Promise<void>;
}

const KINDS: Record<SpanStart["kind"], SpanKind> = {
  request: SpanKind.INTERNAL,
  incoming: SpanKind.SERVER,
  remote: SpanKind.CLIENT,
  task: SpanKind.INTERNAL,
  notification: SpanKind.CONSUMER,
};

function ours(given: SpanContext | undefined): TraceContext | undefined {
  if (given === undefined || !isSpanContextValid(given)) return undefined;
  const { traceId, spanId, traceFlags, traceState } = given;
  return { traceId, spanId, sampled: (traceFlags & 1) === 1, state: traceState?.serialize() };
}

function theirs({ traceId, spanId, sampled, state }: TraceContext, isRemote: boolean): SpanContext {
  return {
    traceId,
    spanId,
    traceFlags: Number(sampled),
    traceState: state ? createTraceState(state) : undefined,
    isRemote,
  };
}

/** A span's name must not differ from one instance or node to the next. */
const nameOf = ({ service, operation }: SpanStart): string =>
  `${service.replace(/^[\w.+-]+:\/\/[^/]*/, "").replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g, "{id}")} ${operation}`;

/** A command ends its process once the node has closed, and a batch that waits would be lost. */
async function flush(): Promise<void> {
  const registered = trace.getTracerProvider() as Flushable & { getDelegate?(): Flushable };
  const deadline = new Deadline(realClock, MAX_FLUSH_MS);
  // The SDK reports its own failures.
  await deadline.allows(Promise.allSettled([(registered.getDelegate?.() ?? registered).forceFlush?.()]));
  deadline.cancel();
}

/** `conceal` takes the node's tokens out of a text. Returns what to await when the node has closed. */
export function exportSpans(
  runtime: Runtime,
  isSystem: (service: Service) => boolean,
  conceal: (text: string) => string,
): () => Promise<void> {
  const sdk = trace.getTracer("dsshost");
  const spans = new WeakMap<TraceContext, Span>();
  tracerOf(runtime, isSystem).add({
    ambient: () => ours(trace.getSpanContext(context.active())),
    begin(start) {
      const { kind, service, operation, caller, parent } = start;
      const attributes = {
        "rpc.system": "dsshost",
        "rpc.service": service,
        "rpc.method": operation,
        "dsshost.caller": caller,
        "dsshost.node": runtime.origins[0],
      };
      const isRemote = kind === "incoming" || (kind === "notification" && !caller?.startsWith("/"));
      const within = parent === undefined ? ROOT_CONTEXT : trace.setSpanContext(ROOT_CONTEXT, theirs(parent, isRemote));
      const span = sdk.startSpan(nameOf(start), { kind: KINDS[kind], attributes }, within);
      const ids = ours(span.spanContext());
      if (ids !== undefined) spans.set(ids, span);
      return ids;
    },
    end(ended) {
      const span = spans.get(ended.context);
      if (span === undefined) return;
      const { queued, ran } = timesOf(ended, ended.endedAt!);
      const { fault } = ended;
      span.setAttributes({ "dsshost.queue_ms": queued, "dsshost.handler_ms": ran, "error.type": fault?.subcode });
      if (fault !== undefined) span.setStatus({ code: SpanStatusCode.ERROR, message: conceal(fault.reason) });
      span.end();
    },
  });
  // So that the spans of a handler's own code, and of the libraries that it uses, fall under the handler's.
  runtime.events.enclose = (call, run) => {
    const span = call.trace && spans.get(call.trace);
    context.with(span === undefined ? ROOT_CONTEXT : trace.setSpan(ROOT_CONTEXT, span), run);
  };
  return flush;
}
