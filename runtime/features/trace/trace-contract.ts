/** What the `trace` operation of /diagnostics takes and gives. */
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";

const Milliseconds = (description: string) => t.optional(t.double({ unit: "ms", description }));

const TraceSpan = t.struct("TraceSpan", {
  TraceId: t.string(),
  Id: t.string(),
  Parent: t.optional(t.string()),
  Kind: t.enum("SpanKind", ["request", "incoming", "remote", "task", "notification"], {
    description: "incoming: a request from outside the node. remote: the sender's side of a request to another node.",
  }),
  Service: t.string(),
  Operation: t.string(),
  Caller: t.optional(t.string()),
  OneWay: t.bool(),
  Start: t.double({ unit: "ms", description: "Since 1970, on its node's clock." }),
  Queued: Milliseconds("Until its handler began."),
  Ran: Milliseconds("Until its handler finished or deferred its answer."),
  Took: t.double({ unit: "ms", description: "Until its answer, or so far." }),
  Finished: t.bool(),
  Fault: t.optional(t.string()),
});
export type TraceSpan = ValueOf<typeof TraceSpan>;

const Cursor = t.struct("TraceCursor", { Node: t.string(), Next: t.double() });

export const TraceRequest = t.struct("TraceRequest", {
  Cursors: t.list(Cursor, { default: [], description: "From the last answer, to get only what is new." }),
  Asked: t.list(t.string(), { default: [], description: "Between nodes: those that are being asked already." }),
  Hops: t.int({ default: 4, minimum: 0, maximum: 4, description: "How many links away to look." }),
});
export type TraceRequest = ValueOf<typeof TraceRequest>;

export const TraceResponse = t.struct("TraceResponse", {
  Nodes: t.list(
    t.extend(Cursor, "TracedNode", {
      Name: t.string(),
      Missed: t.double({ description: "Spans since the cursor that were not kept." }),
      Spans: t.list(TraceSpan),
    }),
    { description: "This one first." },
  ),
  Unreached: t.list(t.struct("UnreachedNode", { Name: t.string(), Reason: t.string() })),
});
export type TraceResponse = ValueOf<typeof TraceResponse>;
