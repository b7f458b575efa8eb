/** Gathers the spans of all nodes into traces, and sorts those by how they began. */
import type { TraceResponse, TraceSpan } from "../../../features/trace/trace-contract.js";

const KEPT_OF_A_KIND = 20;
const MAX_KINDS = 200;
export const MAX_SPANS = 500;

/** `node` is empty for this one. */
export type Span = TraceSpan & { readonly node: string };

export interface Trace {
  readonly id: string;
  readonly spans: ReadonlyMap<string, Span>;
  readonly root: Span;
  readonly hasFault: boolean;
  readonly isCut: boolean;
}

/** The traces that began with one operation of one service. */
export interface Kind {
  readonly name: string;
  /** Oldest first. The slowest and the newest with a fault are always among them. */
  readonly traces: readonly Trace[];
}

export interface CollectedTraces {
  readonly kinds: readonly Kind[];
  readonly cursors: readonly { Node: string; Next: number }[];
  readonly missed: number;
  readonly unreached: TraceResponse["Unreached"];
}

export const slowestOf = (traces: readonly Trace[]): Trace =>
  traces.reduce((a, b) => (b.root.Took > a.root.Took ? b : a));

function traceOf(id: string, spans: Map<string, Span>, isCut: boolean): Trace {
  const all = [...spans.values()];
  const tops = all.filter(({ Parent }) => Parent === undefined || !spans.has(Parent));
  const root = (tops.length > 0 ? tops : all).reduce((a, b) => (b.Start < a.Start ? b : a));
  return { id, spans, root, hasFault: all.some(({ Fault }) => Fault !== undefined), isCut };
}

/** So that a timer which beats sixty times a second cannot push out the request that the user made. */
function sorted(traces: Iterable<Trace>): Kind[] {
  const byName = new Map<string, Trace[]>();
  for (const trace of traces) {
    const name = `${trace.root.node}${trace.root.Service} ${trace.root.Operation}`;
    const list = byName.get(name) ?? [];
    list.push(trace);
    // Last in the map is newest.
    byName.delete(name);
    byName.set(name, list);
  }
  return [...byName].slice(-MAX_KINDS).map(([name, all]) => {
    const notable = [slowestOf(all), all.findLast(({ hasFault }) => hasFault)];
    return { name, traces: all.filter((trace, i) => i >= all.length - KEPT_OF_A_KIND || notable.includes(trace)) };
  });
}

export function collectTraces(
  before: CollectedTraces | undefined,
  { Nodes, Unreached }: TraceResponse,
): CollectedTraces {
  const traces = new Map(before?.kinds.flatMap(({ traces }) => traces.map((trace) => [trace.id, trace] as const)));
  const changed = new Map<string, Map<string, Span>>();
  const cut = new Set<string>();
  for (const [i, { Name, Spans }] of Nodes.entries()) {
    for (const span of Spans) {
      const spans = changed.get(span.TraceId) ?? new Map(traces.get(span.TraceId)?.spans);
      changed.set(span.TraceId, spans);
      if (spans.size < MAX_SPANS || spans.has(span.Id) || span.Parent === undefined)
        spans.set(span.Id, { ...span, node: i === 0 ? "" : Name });
      else cut.add(span.TraceId);
    }
  }
  for (const [id, spans] of changed) traces.set(id, traceOf(id, spans, cut.has(id) || !!traces.get(id)?.isCut));
  const unheard = before?.cursors.filter((old) => !Nodes.some(({ Node }) => Node === old.Node)) ?? [];
  return {
    kinds: sorted(traces.values()),
    cursors: [...unheard.slice(-MAX_KINDS), ...Nodes.map(({ Node, Next }) => ({ Node, Next }))],
    missed: Nodes.reduce((sum, { Missed }) => sum + Missed, 0),
    unreached: Unreached,
  };
}
