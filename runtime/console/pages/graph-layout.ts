/** Places services in columns, each to the left of its partners. */
import { Graph, layout } from "@dagrejs/dagre";

export const BOX_HEIGHT = 48;
/** Of the monospaced labels. */
const CHARACTER_WIDTH = 7.3;
const NOTE_SCALE = 0.85;
const RATE_WIDTH = 48;
const MAX_LABEL = 36;

interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Drawing {
  readonly width: number;
  readonly height: number;
  /** The centre of each box, in the order given. */
  readonly boxes: readonly (Point & { readonly width: number })[];
  /** Each arrow's SVG path and the centre of its label, in the order given. */
  readonly arrows: readonly (Point & { readonly line: string })[];
}

export const shortened = (text: string): string =>
  text.length > MAX_LABEL ? `${text.slice(0, MAX_LABEL - 13)}…${text.slice(-12)}` : text;

/** Rounds the corners of a line through the points. */
function curveThrough(points: readonly Point[]): string {
  const steps = points.slice(1, -1).map((corner, at) => {
    const next = points[at + 2]!;
    const end = at === points.length - 3 ? next : { x: (corner.x + next.x) / 2, y: (corner.y + next.y) / 2 };
    return `Q${corner.x},${corner.y} ${end.x},${end.y}`;
  });
  return `M${points[0]!.x},${points[0]!.y}${steps.join("")}`;
}

export function draw(
  boxes: readonly { id: string; lines: readonly [name: string, note: string] }[],
  arrows: readonly { from: string; to: string; name: string }[],
): Drawing {
  const widthOf = (text: string) => shortened(text).length * CHARACTER_WIDTH;
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 20, ranksep: 56, marginx: 24, marginy: 24 });
  for (const { id, lines } of boxes) {
    graph.setNode(id, {
      width: 44 + Math.max(widthOf(lines[0]), widthOf(lines[1]) * NOTE_SCALE + RATE_WIDTH),
      height: BOX_HEIGHT,
    });
  }
  for (const { from, to, name } of arrows) {
    graph.setEdge(from, to, { width: widthOf(name), height: 16, labelpos: "c" }, name);
  }
  layout(graph);
  const { width, height } = graph.graph() as { width: number; height: number };
  return {
    width,
    height,
    boxes: boxes.map(({ id }) => graph.node(id) as Drawing["boxes"][number]),
    arrows: arrows.map(({ from, to, name }) => {
      const { x, y, points } = graph.edge(from, to, name) as Point & { points: Point[] };
      return { x, y, line: curveThrough(points) };
    }),
  };
}
