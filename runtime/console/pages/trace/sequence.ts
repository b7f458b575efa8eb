/** Lays a trace out as a sequence diagram: a lifeline for each service, and a row for each message in order of time. */
import { duration } from "../../parts/format.js";
import type { Span, Trace } from "./traces.js";

export interface Lifeline {
  readonly name: string;
  readonly node: string;
}

export interface Row {
  readonly kind: "request" | "notification" | "task" | "answer" | "fault";
  /** Lifelines, by their place. */
  readonly from: number;
  readonly to: number;
  readonly label: string;
  readonly note: string;
  /** Milliseconds since the trace began. */
  readonly at: number;
}

export interface Sequence {
  readonly lifelines: readonly Lifeline[];
  readonly rows: readonly Row[];
  /** Where a service is at work. Without `last` it has not finished. */
  readonly bars: readonly { lifeline: number; first: Row; last: Row | undefined }[];
}

/** A path of a node, or a URL. */
function placeOf(address: string, node: string): Lifeline {
  const [, origin, path] = /^([\w.+-]+:\/\/[^/]*)(.*)$/.exec(address) ?? [];
  return origin === undefined ? { name: address, node } : { name: path!, node: origin };
}

function noteOf({ Queued, Ran, Took, Finished }: Span, sent: Span | undefined): string {
  const parts = [
    Queued === undefined ? `round trip ${duration(Took)}` : `queued ${duration(Queued)}`,
    Ran !== undefined && `ran ${duration(Ran)}`,
    sent?.Finished && Finished && `link ${duration(Math.max(0, sent.Took - Took))}`,
    !Finished && "not finished",
  ];
  return parts.filter(Boolean).join(" · ");
}

export function sequenceOf({ spans, root }: Trace): Sequence {
  const lifelines: Lifeline[] = [];
  const rows: Row[] = [];
  const bars: Sequence["bars"][number][] = [];
  const children = new Map<string | undefined, Span[]>();
  for (const span of [...spans.values()].sort((a, b) => a.Start - b.Start)) {
    const parent = span.Parent !== undefined && spans.has(span.Parent) ? span.Parent : undefined;
    children.set(parent, [...(children.get(parent) ?? []), span]);
  }

  function lifelineOf(place: Lifeline): number {
    const at = lifelines.findIndex(({ name, node }) => name === place.name && node === place.node);
    return at < 0 ? lifelines.push(place) - 1 : at;
  }

  /** The clocks of two nodes differ, so a span of another node is placed by the message that led to it. */
  function draw(span: Span, at: number, source: number | undefined): void {
    const arrival = span.Kind === "remote" ? children.get(span.Id)?.[0] : undefined;
    const work = arrival ?? span;
    const workAt = arrival === undefined ? at : at + Math.max(0, span.Took - arrival.Took) / 2;
    const caller = span.Caller === undefined ? undefined : placeOf(span.Caller, span.node);
    const isOwn = span.Kind === "task";
    const sender =
      source ??
      (isOwn
        ? undefined
        : lifelineOf(caller ?? { name: span.Kind === "incoming" ? "outside" : "program", node: span.node }));
    const to = lifelineOf(placeOf(work.Service, work.node));
    const from = sender ?? to;
    const kind = span.Kind === "task" || span.Kind === "notification" ? span.Kind : "request";
    const first: Row = { kind, from, to, label: span.Operation, note: noteOf(work, arrival && span), at };
    rows.push(first);
    for (const child of children.get(work.Id) ?? []) {
      const offset = child.node === work.node ? child.Start - work.Start : (work.Queued ?? 0) + (work.Ran ?? 0);
      draw(child, workAt + Math.max(0, offset), to);
    }
    const isAnswered = span.Finished && (span.Fault !== undefined || (kind === "request" && !span.OneWay));
    const last: Row = {
      kind: span.Fault === undefined ? "answer" : "fault",
      from: to,
      to: kind === "request" ? from : to,
      label: span.Fault?.split(":")[0] ?? "",
      note: span.Fault ?? `answered after ${duration(span.Took)}`,
      at: at + span.Took,
    };
    if (isAnswered) rows.push(last);
    bars.push({ lifeline: to, first, last: span.Finished ? last : undefined });
  }

  for (const top of children.get(undefined) ?? []) draw(top, top.Start - root.Start, undefined);
  return { lifelines, rows: rows.sort((a, b) => a.at - b.at), bars };
}
