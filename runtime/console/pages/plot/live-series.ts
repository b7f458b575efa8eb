/** Keeps the plotted fields up to date from the nodes' histories, with one request at a time for each service. */
import type { HistoryResponse } from "../../../features/history/history-contract.js";
import { call, status } from "../../node/connection.js";
import { DIAGNOSTICS } from "../../node/services.js";
import { parseAddress, type FieldAddress } from "./address.js";
import { Samples, type Series } from "./samples.js";

const POLL_MS = 200;
const RETRY_MS = 1000;

type FieldHistory = HistoryResponse["Fields"][number];

interface Followed extends Series {
  readonly place: FieldAddress | undefined;
  cursor: { Id: string; Next: number };
  uncertainty: number;
}

function follow(address: string): Followed {
  const place = parseAddress(address);
  return {
    address,
    place,
    samples: new Samples(),
    unit: undefined,
    offset: 0,
    until: -Infinity,
    problem: place === undefined ? "This is no address of a field, such as /drive:LeftWheel.Speed" : undefined,
    cursor: { Id: "", Next: 0 },
    uncertainty: Infinity,
  };
}

function take(series: Followed, field: FieldHistory, { Now, Offset, Uncertainty, Problem }: HistoryResponse): void {
  const { samples } = series;
  series.problem = field.Problem ?? Problem;
  if (field.Id === "" || (field.Problem !== undefined && field.Samples.length === 0)) return;
  // What happened after the last answer is not known, so the line breaks there.
  if (samples.length > 0 && (field.Missed > 0 || field.Id !== series.cursor.Id)) {
    samples.add(Math.max(series.until - series.offset, samples.time(samples.length - 1)), NaN);
  }
  const view = new DataView(field.Samples.buffer, field.Samples.byteOffset, field.Samples.byteLength);
  for (let at = 0; at + 16 <= view.byteLength; at += 16) {
    samples.add(view.getFloat64(at, true), view.getFloat64(at + 8, true));
  }
  // The quickest round trip gives the best offset, until the clocks have provably drifted from it.
  if (Uncertainty <= series.uncertainty || Math.abs(Offset - series.offset) > Uncertainty + series.uncertainty) {
    series.offset = Offset;
    series.uncertainty = Uncertainty;
  }
  if (!field.More) series.until = Now + series.offset;
  else if (field.Samples.length > 0) series.until = samples.time(samples.length - 1) + series.offset;
  series.unit = field.Unit ?? series.unit;
  series.cursor = { Id: field.Id, Next: field.Next };
}

/** The fields of one plot. */
export class LiveSeries {
  /** In the order of the addresses. */
  all: readonly Followed[] = [];
  /** The services that are being asked. */
  private readonly asking = new Set<string>();

  /** A field that was there before keeps its samples. */
  show(addresses: readonly string[]): void {
    this.all = addresses.map((address) => this.all.find((each) => each.address === address) ?? follow(address));
    for (const { place } of this.all) if (place !== undefined) void this.keepAsking(place);
  }

  private async keepAsking({ Node, Path }: FieldAddress): Promise<void> {
    const key = `${Node ?? ""}${Path}`;
    if (this.asking.has(key)) return;
    this.asking.add(key);
    for (;;) {
      const group = this.all.filter(({ place }) => place?.Path === Path && place.Node === Node);
      if (group.length === 0) break;
      const pause = status.value === "connected" ? await this.ask(group, Node, Path) : POLL_MS;
      if (pause > 0) await new Promise((resolve) => setTimeout(resolve, pause));
    }
    this.asking.delete(key);
  }

  /** Resolves with how long to wait before the next request. */
  private async ask(group: readonly Followed[], Node: string | undefined, Path: string): Promise<number> {
    const Fields = group.map(({ place, cursor }) => ({ Field: place!.Field, ...cursor }));
    try {
      const answer = await call<HistoryResponse>(DIAGNOSTICS, "history", { Node, Path, Fields });
      if (answer.Fields.length !== group.length) throw new Error(answer.Problem);
      group.forEach((series, at) => take(series, answer.Fields[at]!, answer));
      return answer.Fields.some(({ More }) => More) ? 0 : POLL_MS;
    } catch (error) {
      const { reason, message } = error as { reason?: string; message?: string };
      if (status.value === "connected") for (const series of group) series.problem = reason ?? message;
      return RETRY_MS;
    }
  }
}
