/** The faces of a few points' convex hull, for drawing. The solver finds its own. */
import type { Vector3 } from "dsshost/contracts";
import { refusal } from "../checks.js";
import { vec } from "../math.js";
import type { Mesh } from "./meshes.js";

type Face = readonly [number, number, number];
/** On a grid of this many cells a side, doubles tell exactly which side of a face a point is on. */
const CELLS = 2 ** 15;

/** Rounding errors would let faces disagree about nearly coplanar points, and the faces would multiply without end. */
function snapped(points: readonly Vector3[]): Vector3[] {
  const [X, Y, Z] = (["X", "Y", "Z"] as const).map((axis) => {
    const values = points.map((point) => point[axis]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => Math.round((CELLS * (value - least)) / (most - least || 1)));
  });
  return points.map((_, at) => vec.of(X![at], Y![at], Z![at]));
}

export function hullOf(points: readonly Vector3[]): Mesh {
  const edge = (from: number, to: number): Vector3 => vec.sub(points[to]!, points[from]!);
  const normal = ([a, b, c]: Face): Vector3 => vec.cross(edge(a, b), edge(a, c));
  const height = (face: Face, point: number): number => vec.dot(vec.unit(normal(face)), edge(face[0], point));
  const best = (score: (at: number) => number): number =>
    points.reduce((found, _, at) => (score(at) > score(found) ? at : found), 0);
  const b = best((at) => vec.length(edge(0, at)));
  const c = best((at) => vec.length(normal([0, b, at])));
  const apex = best((at) => Math.abs(height([0, b, c], at)));
  if (apex === 0 || Math.abs(height([0, b, c], apex)) < 1e-4) throw refusal("Points: they all lie in one plane");
  const grid = snapped(points);
  const sees = ([a, b, c]: Face, point: number): boolean => {
    const from = (at: number): Vector3 => vec.sub(grid[at]!, grid[a]!);
    return vec.dot(vec.cross(from(b), from(c)), from(point)) > 0;
  };
  // Incremental hull: starting from a two-sided triangle, each outside point replaces the faces visible from it.
  let faces: Face[] = [
    [0, b, c],
    [0, c, b],
  ];
  for (const point of [apex, ...points.keys()]) {
    const seen = faces.filter((face) => sees(face, point));
    const edges = seen.flatMap((face) => face.map((from, at) => [from, face[(at + 1) % 3]!] as const));
    const rim = edges.filter(([from, to]) => !edges.some(([start, end]) => start === to && end === from));
    faces = [...faces.filter((face) => !seen.includes(face)), ...rim.map(([from, to]): Face => [from, to, point])];
  }
  return {
    vertices: Float32Array.from(points.flatMap(({ X, Y, Z }) => [X, Y, Z])),
    indices: Uint32Array.from(faces.flat()),
  };
}
