/** Makes meshes small enough to travel inside entities. */
import type { Vector3 } from "dsshost/contracts";
import { vec } from "../../math.js";
import type { Mesh } from "../../scene/meshes.js";

const MAX_HULL_POINTS = 250;
const DIRECTIONS = 600;
/** In metres. A flat mesh has no inside, so its hull is given this thickness. */
const MIN_THICKNESS = 0.001;
/** The cells along each side of the finest grid. Its cube must be an exact number. */
const FINEST = 2 ** 17;

function boundsOf(points: Float32Array): { least: number[]; size: number[] } {
  const [least, most] = [Infinity, -Infinity].map((start) => [start, start, start]) as [number[], number[]];
  points.forEach((value, at) => {
    least[at % 3] = Math.min(least[at % 3]!, value);
    most[at % 3] = Math.max(most[at % 3]!, value);
  });
  return { least, size: most.map((value, axis) => value - least[axis]!) };
}

/** Merges the vertices in each cell of a grid, and drops the triangles that collapse. */
function clustered({ vertices: points, indices: triangles }: Mesh, cells: number): Mesh {
  const { least, size } = boundsOf(points);
  const scale = (cells - 1) / (Math.max(...size) || 1);
  const [numbers, vertices, indices] = [new Map<number, number>(), [] as number[], [] as number[]];
  const merged = Uint32Array.from({ length: points.length / 3 }, (_, index) => {
    let key = 0;
    for (let axis = 0; axis < 3; axis++)
      key = key * FINEST + Math.round((points[3 * index + axis]! - least[axis]!) * scale);
    if (!numbers.has(key)) {
      numbers.set(key, numbers.size);
      vertices.push(points[3 * index]!, points[3 * index + 1]!, points[3 * index + 2]!);
    }
    return numbers.get(key)!;
  });
  for (let at = 0; at < triangles.length; at += 3) {
    const [a, b, c] = [merged[triangles[at]!]!, merged[triangles[at + 1]!]!, merged[triangles[at + 2]!]!];
    if (a !== b && b !== c && a !== c) indices.push(a, b, c);
  }
  return { vertices: Float32Array.from(vertices), indices: Uint32Array.from(indices) };
}

/** Shares the corners of triangles. Detail is merged away only if there are more than `most` triangles. */
export function simplified(corners: Float32Array, most = Infinity): Mesh {
  const indices = Uint32Array.from({ length: corners.length / 3 }, (_, at) => at);
  const whole = clustered({ vertices: corners, indices }, FINEST);
  let mesh = whole;
  for (let cells = 512; mesh.indices.length > 3 * most && cells > 4; cells *= 0.7) mesh = clustered(whole, cells);
  return mesh;
}

/** Thins points out evenly, by taking each time the one that is farthest from those taken. */
function spread(points: readonly Vector3[], count: number): Vector3[] {
  let gaps = points.map(() => Infinity);
  return Array.from({ length: Math.min(count, points.length) }, () => {
    const next = points[gaps.indexOf(Math.max(...gaps))]!;
    gaps = gaps.map((gap, at) => Math.min(gap, vec.length(vec.sub(points[at]!, next))));
    return next;
  });
}

/** The normal of the plane that the points lie in, if they are that flat. */
function flatNormal(points: readonly Vector3[]): Vector3 | undefined {
  const edges = points.map((point) => vec.sub(point, points[0]!));
  const longest = (vectors: Vector3[]): Vector3 => vectors.reduce((a, b) => (vec.length(b) > vec.length(a) ? b : a));
  const along = longest(edges);
  const normal = vec.unit(longest(edges.map((edge) => vec.cross(along, edge))));
  if (vec.length(normal) === 0) throw new Error("it has no area");
  return edges.every((edge) => Math.abs(vec.dot(edge, normal)) < MIN_THICKNESS / 4) ? normal : undefined;
}

/** The outermost vertices in many directions, which span nearly all of the convex hull. */
export function hullPoints(corners: Float32Array): Vector3[] {
  const { vertices } = simplified(corners);
  const [width, height, depth] = boundsOf(vertices).size.map((size) => Math.max(size, MIN_THICKNESS));
  const outermost = new Set<number>();
  for (let index = 0; index < DIRECTIONS; index++) {
    // The directions follow a Fibonacci spiral, stretched so that the rim of a thin wheel gets its share.
    const [up, angle] = [1 - (2 * index) / (DIRECTIONS - 1), index * Math.PI * (3 - Math.sqrt(5))];
    const ring = Math.sqrt(1 - up * up);
    const [x, y, z] = [(ring * Math.cos(angle)) / width!, up / height!, (ring * Math.sin(angle)) / depth!];
    let [best, reach] = [0, -Infinity];
    for (let at = 0; at < vertices.length; at += 3) {
      const along = x * vertices[at]! + y * vertices[at + 1]! + z * vertices[at + 2]!;
      if (along <= reach) continue;
      best = at;
      reach = along;
    }
    outermost.add(best);
  }
  const points = [...outermost].map((at) => vec.of(vertices[at], vertices[at + 1], vertices[at + 2]));
  const normal = flatNormal(points);
  if (!normal) return spread(points, MAX_HULL_POINTS);
  const lift = vec.scale(normal, MIN_THICKNESS / 2);
  return spread(points, MAX_HULL_POINTS / 2).flatMap((point) => [vec.add(point, lift), vec.sub(point, lift)]);
}
