/** Jolt's triangles stop bodies on one side only, and a view draws both. Users cannot see which way a mesh is wound. */
import type { Mesh } from "../scene/meshes.js";

/** A larger open mesh stays one-sided, since the solver's memory would not hold it twice. */
const MAX_DOUBLED_TRIANGLES = 50_000;
/** A closed surface's area vectors cancel. They may leave this share of its area. */
const CLOSED_TOLERANCE = 1e-4;

function measure({ vertices, indices }: Mesh): { isClosed: boolean; volume: number } {
  let [sumX, sumY, sumZ, area, volume] = [0, 0, 0, 0, 0];
  const from = (origin: number, corner: number) =>
    [0, 1, 2].map((axis) => vertices[3 * indices[corner]! + axis]! - vertices[3 * indices[origin]! + axis]!) as [
      number,
      number,
      number,
    ];
  for (let at = 0; at < indices.length; at += 3) {
    const [[ax, ay, az], [bx, by, bz], [px, py, pz]] = [from(at, at + 1), from(at, at + 2), from(0, at)];
    const [x, y, z] = [ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx];
    [sumX, sumY, sumZ] = [sumX + x, sumY + y, sumZ + z];
    area += Math.hypot(x, y, z);
    volume += (px * x + py * y + pz * z) / 6;
  }
  return { isClosed: Math.hypot(sumX, sumY, sumZ) <= CLOSED_TOLERANCE * area, volume };
}

/** Gives a mesh its back faces too, unless it is the outside of a solid. They have their own vertices, so no edge has four faces. */
export function withBackFaces(mesh: Mesh): Mesh {
  const { vertices, indices } = mesh;
  if (indices.length > 3 * MAX_DOUBLED_TRIANGLES) return mesh;
  const { isClosed, volume } = measure(mesh);
  if (isClosed && volume > 0) return mesh;
  const both = { vertices: new Float32Array(2 * vertices.length), indices: new Uint32Array(2 * indices.length) };
  both.vertices.set(vertices);
  both.vertices.set(vertices, vertices.length);
  both.indices.set(indices);
  both.indices.set(indices.map((index) => index + vertices.length / 3).reverse(), indices.length);
  return both;
}
