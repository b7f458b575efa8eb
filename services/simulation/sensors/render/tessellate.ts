import type { Mesh } from "../../scene/meshes.js";
import type { Shape } from "../../scene/shapes.js";

const SEGMENTS = 24;
const RINGS_IN_A_QUARTER = 6;
const MAX_REMEMBERED = 4096;

/** What decides a shape's triangles. */
export type Solid = Pick<Shape, "kind" | "size" | "radius" | "mesh">;
type Outline = readonly (readonly [radius: number, height: number])[];

/** Turns an outline, from its bottom up, about Y. */
function lathe(outline: Outline): Mesh {
  const turns = Array.from({ length: SEGMENTS }, (_, at) => (2 * Math.PI * at) / SEGMENTS);
  const vertices = outline.flatMap(([radius, y]) =>
    turns.flatMap((turn) => [radius * Math.sin(turn), y, radius * Math.cos(turn)]),
  );
  const indices = outline.slice(1).flatMap((_, ring) =>
    turns.flatMap((_, at) => {
      const [a, b] = [ring * SEGMENTS + at, ring * SEGMENTS + ((at + 1) % SEGMENTS)];
      return [a, b, b + SEGMENTS, a, b + SEGMENTS, a + SEGMENTS];
    }),
  );
  return { vertices: Float32Array.from(vertices), indices: Uint32Array.from(indices) };
}

function rounded(radius: number, halfLength: number): Outline {
  const top = Array.from({ length: RINGS_IN_A_QUARTER + 1 }, (_, ring) => {
    const angle = (ring * Math.PI) / 2 / RINGS_IN_A_QUARTER;
    return [radius * Math.cos(angle), halfLength + radius * Math.sin(angle)] as const;
  });
  return [...top.map(([r, y]) => [r, -y] as const).reverse(), ...top];
}

/** Corner n is on the positive side of X, Y and Z where its bits 1, 2 and 4 are set. */
const BOX_FACES = [
  [2, 6, 7, 3],
  [0, 1, 5, 4],
  [1, 3, 7, 5],
  [0, 4, 6, 2],
  [4, 5, 7, 6],
  [0, 2, 3, 1],
] as const;

function box({ size }: Solid, faces: number): Mesh {
  const corner = (n: number) => [size.X, size.Y, size.Z].map((extent, axis) => (((n >> axis) & 1) - 0.5) * extent);
  return {
    vertices: Float32Array.from(Array.from({ length: 8 }, (_, n) => corner(n)).flat()),
    indices: Uint32Array.from(BOX_FACES.slice(0, faces).flatMap(([a, b, c, d]) => [a, b, c, a, c, d])),
  };
}

function tessellate(shape: Solid): Mesh {
  const { radius } = shape;
  const half = shape.size.Y / 2;
  switch (shape.kind) {
    case "Box":
      return box(shape, 6);
    case "Plane":
      return box(shape, 1);
    case "Sphere":
      return lathe(rounded(radius, 0));
    case "Capsule":
      return lathe(rounded(radius, half));
    case "Cylinder":
      return lathe([0, 1, 2, 3].map((at) => [at % 3 === 0 ? 0 : radius, at < 2 ? -half : half]));
    default:
      return shape.mesh!;
  }
}

const meshes = new Map<string, Mesh>();

/** A shape's triangles, in its own frame. */
export function meshOf(shape: Solid): Mesh {
  const { kind, size, radius, mesh } = shape;
  if (mesh && kind.endsWith("Mesh")) return mesh;
  const key = `${kind} ${size.X} ${size.Y} ${size.Z} ${radius}`;
  if (!meshes.has(key)) {
    if (meshes.size === MAX_REMEMBERED) meshes.clear();
    meshes.set(key, tessellate(shape));
  }
  return meshes.get(key)!;
}
