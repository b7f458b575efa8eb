import { AsyncLocalStorage } from "node:async_hooks";
import { context, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, type Context } from "@opentelemetry/api";
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { expect, onTestFinished, test } from "vitest";
import { parseTraceparent } from "../../runtime/dss/call/trace-context.js";
import { eventually, testNode } from "../support.js";
import { twoNodeShop } from "../record/shop.js";

const [TRACE, CALLER] = ["0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"];

function registerSdk(Processor: any = SimpleSpanProcessor) {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new Processor(exporter)] }));
  const storage = new AsyncLocalStorage<Context>();
  const manager: any = {
    active: () => storage.getStore() ?? ROOT_CONTEXT,
    with: (active: Context, run: any, self: unknown, ...rest: unknown[]) =>
      storage.run(active, () => run.apply(self, rest)),
    disable: () => storage.disable(),
  };
  context.setGlobalContextManager(manager);
  onTestFinished(() => (trace.disable(), context.disable()));
  return (traceId: string) => exporter.getFinishedSpans().filter((span) => span.spanContext().traceId === traceId);
}

test("the SDK receives one trace that spans HTTP, two nodes, a notification back, and a handler's own span", async () => {
  const spansOf = registerSdk();
  const { buy, url, far, logLines } = await twoNodeShop(() => trace.getTracer("user").startSpan("query").end());
  await buy("nail", { traceparent: `00-${TRACE}-${CALLER}-01`, tracestate: "vendor=x" });
  await eventually(() => expect(spansOf(TRACE).length).toBe(6));

  const spans = spansOf(TRACE);
  const below = (id: string): unknown[] =>
    spans
      .filter((span) => span.parentSpanContext?.spanId === id)
      .map((span) => [
        span.name,
        SpanKind[span.kind],
        span.attributes["dsshost.node"],
        ...below(span.spanContext().spanId),
      ]);
  expect(below(CALLER)).toEqual([
    [
      "/shop buy",
      "SERVER",
      url,
      [
        "/stock take",
        "CLIENT",
        url,
        [
          "/stock take",
          "SERVER",
          far.url,
          ["query", "INTERNAL", undefined],
          ["/audit take", "CONSUMER", url, ["/audit note", "INTERNAL", url]],
        ],
      ],
    ],
  ]);
  const take = spans.find(({ attributes }) => attributes["dsshost.node"] === far.url)!;
  expect(take.attributes["dsshost.handler_ms"]).toBeGreaterThanOrEqual(5);
  expect(take.spanContext().traceState?.get("vendor")).toBe("x");
  expect(logLines.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({
      msg: "Taking nail",
      source: "/stock",
      level: 30,
      trace_id: TRACE,
      span_id: take.spanContext().spanId,
    }),
  );
});

test("a program's own span is the parent, a fault is an error, and a trace that is not sampled stays so", async () => {
  const spansOf = registerSdk();
  const { client, buy } = await twoNodeShop();
  await buy("nail", { traceparent: `00-${TRACE}-${CALLER}-00` });
  const traceId = await trace.getTracer("user").startActiveSpan("main", async (span) => {
    await client.buy({ Item: "unicorn" }).catch(() => {});
    return span.spanContext().traceId;
  });
  const failed = {
    status: { code: SpanStatusCode.ERROR, message: "There is no unicorn" },
    attributes: { "error.type": "UnknownEntry" },
  };
  expect(spansOf(traceId)).toMatchObject([failed, failed, failed]);
  expect(spansOf(TRACE)).toEqual([]);
});

test("a batch that still waits is sent when the node closes", async () => {
  const spansOf = registerSdk(BatchSpanProcessor);
  const { buy, near } = await twoNodeShop();
  await buy("nail", { traceparent: `00-${TRACE}-${CALLER}-01` });
  await near.close();
  expect(spansOf(TRACE).map(({ name }) => name)).toContain("/shop buy");
});

test("without an SDK nobody listens, and a malformed traceparent is ignored", async () => {
  expect((await testNode()).node.runtime.events.active).toBe(false);
  const good = `00-${TRACE}-${CALLER}-01`;
  expect([good, `01${good.slice(2)}-more`].map((each) => parseTraceparent(each)?.spanId)).toEqual([CALLER, CALLER]);
  const bad = [
    "",
    5,
    good.toUpperCase(),
    `${good}-more`,
    `01${good.slice(2)}more`,
    `ff${good.slice(2)}`,
    good.replace(TRACE, "0".repeat(32)),
    good.replace(CALLER, "0".repeat(16)),
  ];
  expect(bad.map((each) => parseTraceparent(each))).toEqual(bad.map(() => undefined));
});
