import type { VNode } from "preact";
import { useEffect, useMemo, useReducer, useState } from "preact/hooks";
import { duration, timeOfDay } from "../../parts/format.js";
import { Card, Failure, PageHeader } from "../../parts/layout.js";
import { useAction } from "../../node/requests.js";
import { useStore } from "../../parts/store.js";
import { place, replaceQuery } from "../../shell/router.js";
import { plotQuery } from "./address.js";
import { Chart } from "./chart.js";
import { csvParts } from "./csv.js";
import { Legend } from "./legend.js";
import { LiveSeries } from "./live-series.js";
import { Picker } from "./picker.js";
import type { Range, Series } from "./samples.js";
import "../../styles/plot.css";

const MAX_FIELDS = 32;
const FRAME_MS = 200;
const DEFAULT_SECONDS = 60;
const SPANS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600];
const MIN_RANGE_MS = 10;
const MAX_RANGE_MS = 3_600_000;

/** A paused plot has its own copy of the samples, since the live ones are overwritten in time. */
interface Paused {
  readonly series: readonly Series[];
  readonly range: Range;
}

const copyOf = (series: Series): Series => ({ ...series, samples: series.samples.clone() });

async function saveCsv({ series, range }: Paused): Promise<void> {
  const parts: Blob[] = [];
  for (const part of csvParts(series, range)) {
    parts.push(new Blob([part]));
    await new Promise((resolve) => setTimeout(resolve));
  }
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  const download = `plot-${new Date(range[1]).toISOString().slice(0, 19).replaceAll(":", "-")}.csv`;
  Object.assign(document.createElement("a"), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function useLiveSeries(addresses: readonly string[], isPaused: boolean): readonly Series[] {
  const live = useMemo(() => new LiveSeries(), []);
  const [frame, nextFrame] = useReducer<number, void>((count) => count + 1, 0);
  const key = JSON.stringify(addresses);
  useMemo(() => live.show(addresses), [key]);
  useEffect(() => () => live.show([]), []);
  useEffect(() => {
    const timer = setInterval(() => isPaused || document.hidden || nextFrame(), FRAME_MS);
    return () => clearInterval(timer);
  }, [isPaused]);
  // A new array for each frame tells the chart to draw.
  return useMemo(() => [...live.all], [frame, key]);
}

/** Fields of any services and nodes over time. The URL holds the fields and the span. */
export default function PlotPage(): VNode {
  const { query } = useStore(place);
  const named = [...new Set(query.getAll("field"))];
  const addresses = named.slice(0, MAX_FIELDS);
  const asked = Number(query.get("seconds"));
  const seconds = asked > 0 ? Math.min(Math.max(asked, 1), MAX_RANGE_MS / 1000) : DEFAULT_SECONDS;
  const [paused, setPaused] = useState<Paused | undefined>(undefined);
  const [pointed, setPointed] = useState<number | undefined>(undefined);
  const saving = useAction<void>();
  const live = useLiveSeries(addresses, paused !== undefined);

  const series = paused?.series ?? live;
  const newest = Math.max(...live.map(({ until }) => until));
  const end = Number.isFinite(newest) ? newest : Date.now();
  const range: Range = paused?.range ?? [end - seconds * 1000, end];

  const setLayout = (fields: readonly string[], span: number) =>
    replaceQuery(plotQuery(fields, span === DEFAULT_SECONDS ? undefined : span));
  const frozen = (at: Range): Paused => ({ series: paused?.series ?? live.map(copyOf), range: at });
  const resume = () => setPaused(undefined);
  function toggle(address: string): void {
    const isShown = addresses.includes(address);
    setLayout(isShown ? addresses.filter((each) => each !== address) : [...addresses, address], seconds);
    const kept = paused?.series.filter((each) => each.address !== address) ?? [];
    setPaused(paused && isShown && kept.length > 0 ? { ...paused, series: kept } : undefined);
  }
  function zoomTo([from, to]: Range): void {
    const half = Math.min(Math.max(to - from, MIN_RANGE_MS), MAX_RANGE_MS) / 2;
    setPaused(frozen([(from + to) / 2 - half, (from + to) / 2 + half]));
  }
  /** Moves each end of the range by a share of its length. */
  const move = (label: string, text: string, start: number, finish: number) => {
    const length = range[1] - range[0];
    const onClick = () => zoomTo([range[0] + start * length, range[1] + finish * length]);
    return (
      <button aria-label={label} title={label} onClick={onClick}>
        {text}
      </button>
    );
  };

  const actions = (
    <>
      {move("Earlier", "←", -0.5, -0.5)}
      {move("Later", "→", 0.5, 0.5)}
      {move("Zoom in", "+", 0.25, -0.25)}
      {move("Zoom out", "−", -0.5, 0.5)}
      <select
        aria-label="Span"
        value={seconds}
        onChange={({ currentTarget }) => {
          setLayout(addresses, Number(currentTarget.value));
          resume();
        }}
      >
        {[...new Set([...SPANS, seconds])]
          .sort((a, b) => a - b)
          .map((span) => (
            <option value={span}>{span % 60 === 0 ? `${span / 60} min` : `${span} s`}</option>
          ))}
      </select>
      <button class={paused && "primary"} onClick={() => setPaused(paused ? undefined : frozen(range))}>
        {paused ? "Resume" : "Pause"}
      </button>
      <button disabled={saving.phase === "busy"} onClick={() => saving.run(() => saveCsv(frozen(range)))}>
        Save CSV
      </button>
    </>
  );
  return (
    <>
      <PageHeader title="Plot" actions={addresses.length > 0 && actions}>
        <p class="muted" role="status" aria-label="Range">
          {paused
            ? `Paused: ${duration(range[1] - range[0])} from ${timeOfDay(new Date(range[0]))}`
            : addresses.length > 0 && "Drag across the plot to zoom in."}
        </p>
      </PageHeader>
      <Failure error={saving.error} />
      {named.length > MAX_FIELDS && (
        <Failure error={{ reason: `A plot shows ${MAX_FIELDS} fields, and the URL names ${named.length}.` }} />
      )}
      <div class="stack">
        {addresses.length > 0 && (
          <div class="card">
            <Chart series={series} range={range} onZoom={zoomTo} onReset={resume} onPoint={setPointed} />
          </div>
        )}
        <div class="columns">
          <Card title={pointed === undefined ? "Fields" : `Fields at ${timeOfDay(new Date(pointed))}`}>
            {addresses.length === 0 && <p class="empty">Choose a service, then the fields to plot.</p>}
            <Legend series={series} time={pointed} end={range[1]} onRemove={toggle} />
          </Card>
          <Picker chosen={addresses} isFull={addresses.length === MAX_FIELDS} onToggle={toggle} />
        </div>
      </div>
    </>
  );
}
