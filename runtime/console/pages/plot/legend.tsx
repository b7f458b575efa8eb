import type { VNode } from "preact";
import { Icon } from "../../parts/icon.js";
import { COLOURS, DASHES, shortNumber } from "./chart.js";
import { valueAt, type Series } from "./samples.js";

interface Props {
  readonly series: readonly Series[];
  /** Each series shows its value at this time, or without one its last up to `end`. */
  readonly time: number | undefined;
  readonly end: number;
  readonly onRemove: (address: string) => void;
}

/** Each field's line, value and problem. */
export const Legend = ({ series, time, end, onRemove }: Props): VNode => (
  <ul class="plot-legend" aria-label="Plotted fields">
    {series.map((each, at) => {
      const { address, unit, problem, until } = each;
      const value = valueAt(each, time ?? (problem === undefined ? Math.min(end, until) : end));
      return (
        <li key={address} data-series={at % COLOURS}>
          <svg viewBox="0 0 28 4" aria-hidden="true">
            <path d="M0 2h28" stroke-dasharray={DASHES[Math.floor(at / COLOURS)]!.join(" ")} />
          </svg>
          <span class="clipped grow" title={address}>
            {address}
          </span>
          <span class="plot-value">
            {shortNumber(value)} <span class="muted">{unit}</span>
          </span>
          <button class="quiet" aria-label={`Remove ${address}`} onClick={() => onRemove(address)}>
            <Icon name="close" />
          </button>
          {problem !== undefined && <p role="alert">{problem}</p>}
        </li>
      );
    })}
  </ul>
);
