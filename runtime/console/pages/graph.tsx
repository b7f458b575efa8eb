import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { partnershipsOf, type Partnership } from "../node/partnerships.js";
import { pathOf, type ServiceRow } from "../node/services.js";
import { serviceHref } from "../pages.js";
import { contractName, count, plural, rate } from "../parts/format.js";
import { toneOf } from "../parts/service-parts.js";
import { BOX_HEIGHT, draw, shortened } from "./graph-layout.js";
import { OverviewPage } from "./overview-page.js";

/** More cannot be read, and would take seconds to lay out. */
const MAX_ARROWS = 120;
/** A wide graph shrinks this far, and then scrolls. */
const SMALLEST_SCALE = 0.75;

interface Box {
  readonly id: string;
  readonly lines: readonly [name: string, note: string];
  readonly kind: string;
  readonly href?: string;
  readonly rate?: number;
  readonly health: string;
}

function boxesFor(arrows: readonly Partnership[], all: readonly ServiceRow[]): Box[] {
  const rows = new Map(all.map((row) => [row.Path, row]));
  const ids = new Set(arrows.flatMap(({ from, to }) => [from, to]));
  return [...ids].map((id): Box => {
    const row = rows.get(id);
    if (row !== undefined) {
      const lines = [id, contractName(row.Contract)] as const;
      return { id, lines, kind: toneOf(row), href: serviceHref(id), rate: row.rate, health: row.Health };
    }
    if (id.startsWith("/")) return { id, lines: [id, "not running"], kind: "bad absent", health: "not running" };
    const node = id.slice(0, id.length - pathOf(id).length);
    const href = /^https?:/.test(id) ? id : undefined;
    return { id, lines: [pathOf(id), node], kind: "remote", href, health: "on another node" };
  });
}

function Picture({ arrows, all }: { arrows: readonly Partnership[]; all: readonly ServiceRow[] }): VNode {
  const boxes = boxesFor(arrows, all);
  const shape = JSON.stringify([arrows, boxes.map(({ lines }) => lines)]);
  const drawing = useMemo(() => draw(boxes, arrows), [shape]);
  const { width, height } = drawing;
  return (
    <svg
      viewBox={`0 0 ${width} ${height}`}
      role="group"
      aria-label="Partnerships"
      style={{ maxWidth: `${width}px`, minWidth: `${width * SMALLEST_SCALE}px` }}
    >
      <marker id="arrowhead" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto">
        <path d="M0 0l8 4-8 4z" />
      </marker>
      {drawing.arrows.map(({ x, y, line }, at) => (
        <g class={`arrow ${arrows[at]!.kind}`}>
          <path d={line} marker-end="url(#arrowhead)" />
          <text {...{ x, y }}>{shortened(arrows[at]!.name)}</text>
        </g>
      ))}
      {drawing.boxes.map(({ x, y, width }, at) => {
        const box = boxes[at]!;
        return (
          <a key={box.id} href={box.href} class={`box ${box.kind}`} aria-label={`${box.id}, ${box.health}`}>
            <title>{`${box.id}: ${box.health}`}</title>
            <g transform={`translate(${x - width / 2} ${y - BOX_HEIGHT / 2})`}>
              <rect width={width} height={BOX_HEIGHT} rx="8" />
              <circle cx="16" cy="17" r="4" />
              <text x="28" y="21">
                {shortened(box.lines[0])}
              </text>
              <text x="28" y="37" class="note">
                {shortened(box.lines[1])}
              </text>
              <text x={width - 10} y="37" class="note" text-anchor="end">
                {box.rate ? `${rate(box.rate)}/s` : ""}
              </text>
            </g>
          </a>
        );
      })}
    </svg>
  );
}

export default function PartnerGraph(): VNode {
  return (
    <OverviewPage title="Graph">
      {(found, all) => {
        const wanted = new Set(found.map((row) => row.Path));
        const arrows = partnershipsOf(all).filter(({ from, to }) => wanted.has(from) || wanted.has(to));
        const joined = new Set(arrows.flatMap(({ from, to }) => [from, to]));
        const alone = found.filter((row) => !row.System && !joined.has(row.Path)).length;
        return (
          <div class="stack">
            {arrows.length > MAX_ARROWS && (
              <p class="notice warn">
                These are the first {MAX_ARROWS} of {count(arrows.length)} partnerships. Search to see others.
              </p>
            )}
            <div class="card graph">
              {arrows.length === 0 && <p class="empty">None of these services has a partner.</p>}
              {arrows.length > 0 && <Picture arrows={arrows.slice(0, MAX_ARROWS)} all={all} />}
            </div>
            <p class="muted">
              Arrows lead from a service to its partners. Dashed ones lead to another node.
              {alone > 0 && ` Not drawn: ${plural(alone, "service")} with no partnership.`}
            </p>
          </div>
        );
      }}
    </OverviewPage>
  );
}
