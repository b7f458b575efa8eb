import type { VNode } from "preact";
import { duration } from "../../parts/format.js";
import { sequenceOf, type Row } from "./sequence.js";
import type { Trace } from "./traces.js";

const GUTTER = 72;
const COLUMN = 160;
const NOTES = 340;
const HEAD = 48;
const ROW = 32;
const BAR = 8;
const LETTER = 7.3;

const fitted = (text: string, width: number): string => {
  const room = Math.floor(width / LETTER);
  return text.length <= room ? text : `${text.slice(0, room - 1)}…`;
};
const xOf = (lifeline: number): number => GUTTER + (lifeline + 0.5) * COLUMN;
const yOf = (row: number): number => HEAD + (row + 1) * ROW;

function Message({ row, y, notesAt, names }: { row: Row; y: number; notesAt: number; names: string[] }): VNode {
  const { kind, from, to, label, note, at } = row;
  const toward = Math.sign(to - from);
  const [start, end] = [xOf(from) + (toward || 1) * (BAR / 2), xOf(to) - (toward || -1) * (BAR / 2)];
  const line = toward === 0 ? `M${start} ${y - 10}h22v10h-22` : `M${start} ${y}H${end}`;
  const words = `${names[from]} to ${names[to]}: ${kind}${label && ` ${label}`}, ${note}`;
  return (
    <g class={`step ${kind}`} role="listitem" aria-label={words}>
      <title>{words}</title>
      <text class="note" x={GUTTER - 8} y={y + 4} text-anchor="end">
        {duration(Math.max(0, at))}
      </text>
      <path d={line} marker-end="url(#sequence-tip)" />
      <text
        x={toward === 0 ? start + 28 : (start + end) / 2}
        y={y - (toward === 0 ? 1 : 6)}
        text-anchor={toward === 0 ? "start" : "middle"}
      >
        {fitted(label, toward === 0 ? COLUMN - 40 : Math.abs(end - start) - 8)}
      </text>
      <text class="note" x={notesAt} y={y + 4}>
        {fitted(note, NOTES)}
      </text>
    </g>
  );
}

export function Diagram({ trace }: { trace: Trace }): VNode {
  const { lifelines, rows, bars } = sequenceOf(trace);
  const notesAt = GUTTER + lifelines.length * COLUMN + 24;
  const [width, height] = [notesAt + NOTES, yOf(rows.length)];
  const names = lifelines.map(({ name, node }) => (name.startsWith("/") ? node + name : name));
  /** The end of a task that answers nobody has no row, so it falls between two. */
  const endOf = (first: Row, last: Row | undefined): number => {
    if (last === undefined) return height;
    const within = rows.findLastIndex((row) => row === first || (row.from === first.to && row.at <= last.at));
    return rows.includes(last) ? yOf(rows.indexOf(last)) : yOf(within) + ROW / 3;
  };
  return (
    <svg
      viewBox={`0 0 ${width} ${height}`}
      role="group"
      aria-label="Sequence diagram"
      style={{ maxWidth: `${width}px`, minWidth: `${width * 0.8}px` }}
    >
      <marker id="sequence-tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto">
        <path d="M0 0l8 4-8 4z" />
      </marker>
      {lifelines.map(({ name, node }, at) => (
        <g class="lifeline" transform={`translate(${xOf(at)} 1)`}>
          <title>{node + name}</title>
          <path d={`M0 ${HEAD - 6}V${height}`} />
          <rect x={6 - COLUMN / 2} width={COLUMN - 12} height={HEAD - 6} rx="8" />
          <text y="18">{fitted(name, COLUMN - 20)}</text>
          <text y="34" class="note">
            {fitted(node.replace(/^.*:\/\//, "") || (name === "outside" ? "" : "this node"), COLUMN - 20)}
          </text>
        </g>
      ))}
      {bars.toReversed().map(({ lifeline, first, last }) => {
        const top = yOf(rows.indexOf(first));
        return (
          <rect class="at-work" x={xOf(lifeline) - BAR / 2} y={top} width={BAR} height={endOf(first, last) - top} />
        );
      })}
      <g role="list">
        {rows.map((row, at) => (
          <Message {...{ row, notesAt, names }} y={yOf(at)} />
        ))}
      </g>
    </svg>
  );
}
