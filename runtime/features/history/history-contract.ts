/** The operations of /diagnostics that the console's plot page uses. */
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";
import { op } from "../../dss/contract/op.js";

const Node = t.optional(t.string({ maxLength: 1024, description: "One that `sources` lists. Default: this node." }));
const Path = t.string({ maxLength: 1024 });
const Field = t.string({
  maxLength: 256,
  description: "Names, indexes and keys joined by dots, as in Wheels.1.Radius. In a key, . is %2E and % is %25.",
});
const Problem = t.optional(t.string({ description: "Why the answer is empty or out of date." }));
const Milliseconds = (description: string) => t.double({ default: 0, unit: "ms", description });

const Cursor = t.struct("HistoryCursor", {
  Field,
  Id: t.string({ default: "", maxLength: 64, description: "From the last answer. It changes if the history is lost." }),
  Next: t.double({ default: 0, minimum: 0, description: "From the last answer, to get only what is new." }),
});

const HistoryRequest = t.struct("HistoryRequest", { Node, Path, Fields: t.list(Cursor, { maxItems: 32 }) });
const HistoryResponse = t.struct("HistoryResponse", {
  Now: Milliseconds("Since 1970, on the clock of the service's node, like the samples' times."),
  Offset: Milliseconds("Added to those times, it gives the time on the node that was asked."),
  Uncertainty: Milliseconds("How far Offset may be wrong."),
  Problem,
  Fields: t.list(
    t.extend(Cursor, "FieldHistory", {
      Unit: t.optional(t.string()),
      Problem,
      Missed: t.double({ description: "Samples since the cursor that are no longer kept." }),
      More: t.bool({ description: "Whether more samples wait than fit in this answer." }),
      Samples: t.bytes({ description: "Pairs of little-endian doubles: a time, and the value from then on, or NaN." }),
    }),
  ),
});

const SourcesRequest = t.struct("SourcesRequest", { Node });
const SourcesResponse = t.struct("SourcesResponse", {
  Nodes: t.list(t.string(), { description: "The other nodes that the asked node has links to, or a fleet with." }),
  Paths: t.list(t.string()),
  Problem,
});

const FieldsRequest = t.struct("FieldsRequest", { Node, Path });
const FieldsResponse = t.struct("FieldsResponse", {
  Fields: t.list(t.struct("NumericField", { Field: t.string(), Unit: t.optional(t.string()) })),
  Problem,
});

/** What `history` takes. */
export type HistoryRequest = ValueOf<typeof HistoryRequest>;
/** What `history` gives. */
export type HistoryResponse = ValueOf<typeof HistoryResponse>;
/** What `sources` gives. */
export type SourcesResponse = ValueOf<typeof SourcesResponse>;
/** What `fields` gives. */
export type FieldsResponse = ValueOf<typeof FieldsResponse>;

/** They answer with a `Problem` and not with a fault, or an open plot would make /diagnostics look unhealthy. */
export const historyOperations = {
  /** Lists the nodes and services that can be plotted. */
  sources: op.query(SourcesRequest, SourcesResponse, { description: "The nodes and services that can be plotted." }),
  /** Lists the numbers and booleans in a service's state. */
  fields: op.query(FieldsRequest, FieldsResponse, { description: "The numbers and booleans in a service's state." }),
  /** Gives the recent values of a service's fields. A field is kept from the first call to an hour after the last. */
  history: op.query(HistoryRequest, HistoryResponse, {
    description:
      "The recent values of fields of a service. A field is kept from the first call to an hour after the last.",
  }),
};

/**
 * The paths at which the caller of one of these operations must be a viewer. Another node is read with this node's
 * token, so that is only for a viewer of the whole node. The body may not have been validated yet.
 */
export function pathsReadBy(body: unknown): string[] {
  const { Node, Path } = Object(body) as Record<string, unknown>;
  return [...(Node === undefined ? [] : ["/"]), ...(typeof Path === "string" ? [Path] : [])];
}
