/** The faces of a few points' convex hull, for drawing. The solver finds its own. */
import type { Vector3 } from "dsshost/contracts";
import { refusal } from "../checks.js";
import { vec } from "../math.js";
import type { Mesh } from "./meshes.js";

type Face = readonly [number, number, number];
const FLAT = 1e-7;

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
  // Incremental hull: starting from a two-sided triangle, each outside point replaces the faces visible from it.
  let faces: Face[] = [
    [0, b, c],
    [0, c, b],
  ];
  for (const point of [apex, ...points.keys()]) {
    const seen = faces.filter((face) => height(face, point) > FLAT);
    const edges = seen.flatMap((face) => face.map((from, at) => [from, face[(at + 1) % 3]!] as const));
    const rim = edges.filter(([from, to]) => !edges.some(([start, end]) => start === to && end === from));
    faces = [...faces.filter((face) => !seen.includes(face)), ...rim.map(([from, to]): Face => [from, to, point])];
  }
  return {
    vertices: Float32Array.from(points.flatMap(({ X, Y, Z }) => [X, Y, Z])),
    indices: Uint32Array.from(faces.flat()),
  };
}
