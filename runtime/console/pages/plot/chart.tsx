import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { useStore } from "../../parts/store.js";
import { theme } from "../../shell/theme.js";
import { envelope, type Range, type Series } from "./samples.js";

const HEIGHT = 420;
const PIXELS_PER_PART = 2;
/** The theme has this many colours. Each round of them has another dash. */
export const COLOURS = 6;
/** Lengths of dashes and gaps, in pixels. */
export const DASHES = [[], [8, 4], [2, 3], [12, 3, 2, 3], [16, 8], [2, 8]];

interface Props {
  readonly series: readonly Series[];
  readonly range: Range;
  /** The user has dragged across a range. */
  readonly onZoom: (range: Range) => void;
  readonly onReset: () => void;
  /** The time under the pointer, or undefined when that leaves. */
  readonly onPoint: (time: number | undefined) => void;
}

/** Nine digits, which hides the noise of binary fractions. */
export const shortNumber = (value: number): string =>
  Number.isNaN(value) ? "–" : String(Number(value.toPrecision(9)));

const scaleOf = (unit: string | undefined): string => `unit ${unit ?? ""}`;

function timeLabels(_: uPlot, ticks: number[], __: number, ___: number, step: number): string[] {
  return ticks.map((tick) => {
    const date = new Date(Math.round(tick));
    return date.toTimeString().slice(0, 8) + (step < 1000 ? `.${String(date.getMilliseconds()).padStart(3, "0")}` : "");
  });
}

function optionsFor(element: HTMLElement, props: { readonly current: Props }): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string) => style.getPropertyValue(`--${name}`);
  const font = `11px ${style.fontFamily}`;
  const axis = { stroke: colour("muted"), font, grid: { stroke: colour("line"), width: 1 }, ticks: { show: false } };
  const { series } = props.current;
  const units = [...new Set(series.map(({ unit }) => unit))];
  function zoom(plot: uPlot): void {
    const { left, width } = plot.select;
    if (width < 4) return;
    props.current.onZoom([plot.posToVal(left, "x"), plot.posToVal(left + width, "x")]);
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }
  function point(plot: uPlot): void {
    const { left = -1 } = plot.cursor;
    props.current.onPoint(left < 0 ? undefined : plot.posToVal(left, "x"));
  }
  return {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => null } },
    scales: { x: { range: () => [...props.current.range] } },
    hooks: { setSelect: [zoom], setCursor: [point] },
    axes: [
      { ...axis, size: 28, space: 100, values: timeLabels },
      ...units.map((unit, at): uPlot.Axis => {
        return {
          ...axis,
          scale: scaleOf(unit),
          side: at % 2 === 0 ? 3 : 1,
          label: unit ?? "no unit",
          labelFont: font,
          labelSize: 16,
          grid: { ...axis.grid, show: at === 0 },
          values: (_, ticks) => ticks.map(shortNumber),
          size: (_, labels) => 16 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length)),
        };
      }),
    ],
    series: [
      {},
      ...series.map(({ unit }, at) => ({
        scale: scaleOf(unit),
        stroke: colour(`series-${at % COLOURS}`),
        dash: DASHES[Math.floor(at / COLOURS)]!.map((length) => length * devicePixelRatio),
        // A wider line takes a browser without a GPU many times as long.
        width: 1,
        points: { show: false },
      })),
    ],
  };
}

/** Draws a range of the series, with an axis for each unit. Its cost depends on its width, not on the rate of samples. */
export function Chart(props: Props): VNode {
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef(props);
  latest.current = props;
  const { series, range } = props;

  function draw(): void {
    const { series, range } = latest.current;
    const count = Math.max(1, Math.round(plot.current!.width / PIXELS_PER_PART));
    const step = (range[1] - range[0]) / count;
    // Parts that stay put in time keep a moving plot from shimmering.
    const from = Math.floor(range[0] / step) * step;
    const times = Array.from({ length: 2 * (count + 1) }, (_, at) => from + ((at + 0.5) * step) / 2);
    const parts: Range = [from, from + (count + 1) * step];
    plot.current!.setData([times, ...series.map((each) => envelope(each, parts, count + 1))]);
  }

  useEffect(() => {
    const created = (plot.current = new uPlot(optionsFor(element.current!, latest), undefined, element.current!));
    const sizing = new ResizeObserver(([entry]) => {
      created.setSize({ width: entry!.contentRect.width, height: HEIGHT });
      draw();
    });
    sizing.observe(element.current!);
    return () => {
      sizing.disconnect();
      created.destroy();
    };
  }, [JSON.stringify(series.map(({ unit }) => unit)), useStore(theme)]);
  useEffect(draw, [series, ...range]);

  const units = [...new Set(series.map(({ unit }) => unit ?? "no unit"))];
  const label = `Plot with axes for ${units.join(", ")}`;
  return <div class="plot" ref={element} role="img" aria-label={label} onDblClick={props.onReset} />;
}
