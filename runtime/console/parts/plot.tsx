import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { theme } from "../shell/theme.js";
import { keepNewest, throttle } from "./throttle.js";
import { useStore, type Store } from "./store.js";
import { valueAt, type TreeRow } from "./tree-rows.js";

const WINDOW_SECONDS = 60;
const MIN_SECONDS = 10;
const MAX_SAMPLES = 2000;
const FRAME_MS = 100;
const HEIGHT = 260;

export interface Series extends Pick<TreeRow, "id" | "path" | "unit"> {
  /** From 0 to 5. */
  readonly colour: number;
}

type Column = (number | null)[];

function numberOf(value: unknown): number | null {
  const number = typeof value === "bigint" ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : null;
}

function optionsFor(element: HTMLElement, series: readonly Series[]): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string) => style.getPropertyValue(`--${name}`);
  const axis = {
    stroke: colour("muted"),
    font: `11px ${style.fontFamily}`,
    grid: { stroke: colour("line"), width: 1 },
    ticks: { show: false },
  };
  const short = (value: number | null) => (value === null ? "–" : String(Number(value.toPrecision(9))));
  return {
    width: element.clientWidth,
    height: HEIGHT,
    cursor: { y: false, drag: { x: false, y: false } },
    scales: { x: { range: (_, first, last) => [Math.min(first, last - MIN_SECONDS), last] } },
    axes: [
      { ...axis, size: 28, space: 80, values: "{HH}:{mm}:{ss}" },
      {
        ...axis,
        values: (_, ticks) => ticks.map(short),
        size: (_, labels) => 20 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length)),
      },
    ],
    series: [
      { label: "Time", value: "{HH}:{mm}:{ss}" },
      ...series.map((each) => ({
        label: each.id,
        stroke: colour(`series-${each.colour}`),
        width: 1.5,
        points: { show: false },
        // A state holds its value until it changes.
        paths: uPlot.paths.stepped!({ align: 1 }),
        value: (_: uPlot, value: number | null) => `${short(value)} ${each.unit ?? ""}`,
      })),
    ],
  };
}

/** The last minute of some numbers in a changing value. It follows the store itself, without redrawing the page. */
export default function Plot({ series, source }: { series: readonly Series[]; source: Store<unknown> }): VNode {
  const element = useRef<HTMLDivElement>(null);
  const history = useRef({ times: [] as number[], columns: new Map<string, Column>() }).current;

  useEffect(() => {
    const { times } = history;
    history.columns = new Map(series.map(({ id }) => [id, history.columns.get(id) ?? times.map(() => null)]));
    const columns = [...history.columns.values()];
    const plot = new uPlot(optionsFor(element.current!, series), [times, ...columns], element.current!);
    const drawing = throttle(FRAME_MS, () => {
      plot.setData([times, ...columns]);
      if ((plot.cursor.left ?? -1) < 0) plot.setLegend({ idx: times.length - 1 });
    });

    function sample(value: unknown): void {
      const now = (performance.timeOrigin + performance.now()) / 1000;
      keepNewest(times, now, MAX_SAMPLES);
      series.forEach(({ path }, at) => keepNewest(columns[at]!, numberOf(valueAt(value, path)), MAX_SAMPLES));
      while (times[0]! < now - WINDOW_SECONDS) for (const column of [times, ...columns]) column.shift();
      drawing.ask();
    }
    sample(source.value);
    const stopListening = source.listen(sample);
    const sizing = new ResizeObserver(([entry]) => plot.setSize({ width: entry!.contentRect.width, height: HEIGHT }));
    sizing.observe(element.current!);
    return () => {
      stopListening();
      drawing.stop();
      sizing.disconnect();
      plot.destroy();
    };
  }, [series, source, useStore(theme)]);

  return (
    <div class="plot" ref={element} role="group" aria-label={`Plot of ${series.map(({ id }) => id).join(", ")}`} />
  );
}
