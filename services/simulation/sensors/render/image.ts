/**
 * Renders a camera's image: each visible shape in its own colour, lit by a sun and the sky. No textures and no shadows.
 */
import type { Vector3 } from "dsshost/contracts";
import { pose, vec } from "../../math.js";
import { Rasterizer, type Lens } from "./rasterizer.js";
import { shapesOf, type PlacedShape, type Scene } from "./scene.js";
import { meshOf } from "./tessellate.js";

const HORIZON = [214, 228, 240] as const;
const ZENITH = [96, 150, 220] as const;
const LIGHT = { everywhere: 0.62, fromAbove: 0.1, sun: 0.34 };

function paintSky({ pixels }: Rasterizer, { width, height, focalX, focalY }: Lens, up: Vector3): void {
  for (let row = 0, at = 0; row < height; row++) {
    const y = (height / 2 - row - 0.5) / focalY;
    for (let column = 0; column < width; column++) {
      const x = (column + 0.5 - width / 2) / focalX;
      const rise = Math.max(0, (x * up.X + y * up.Y - up.Z) / Math.sqrt(x * x + y * y + 1));
      for (let part = 0; part < 3; part++) pixels[at++] = HORIZON[part]! + (ZENITH[part]! - HORIZON[part]!) * rise;
    }
  }
}

function paintShape(canvas: Rasterizer, shape: PlacedShape, { up, toSun }: Scene): void {
  const { vertices, indices } = meshOf(shape);
  const points: Vector3[] = [];
  for (let at = 0; at < vertices.length; at += 3) {
    points.push(pose.apply(shape.place, vec.of(vertices[at], vertices[at + 1], vertices[at + 2])));
  }
  const { X: red, Y: green, Z: blue, W: alpha } = shape.color;
  for (let at = 0; at < indices.length; at += 3) {
    const [a, b, c] = [points[indices[at]!]!, points[indices[at + 1]!]!, points[indices[at + 2]!]!];
    if (a.Z >= 0 && b.Z >= 0 && c.Z >= 0) continue;
    const outward = vec.cross(vec.sub(b, a), vec.sub(c, a));
    const facesAway = vec.dot(outward, a) >= 0;
    // A mesh from a file may be an open sheet, or be wound either way.
    if (facesAway && shape.kind !== "TriangleMesh") continue;
    const normal = vec.scale(vec.unit(outward), facesAway ? -1 : 1);
    const light =
      255 *
      (LIGHT.everywhere + LIGHT.fromAbove * vec.dot(normal, up) + LIGHT.sun * Math.max(0, vec.dot(normal, toSun)));
    canvas.triangle([a, b, c], [red * light, green * light, blue * light, Math.max(0, Math.min(alpha, 1))]);
  }
}

/** Red, green and blue, with the top row first. */
export function renderImage(scene: Scene): Uint8ClampedArray {
  const shapes = shapesOf(scene);
  const opaque = shapes.filter(({ color }) => color.W >= 1);
  const clear = shapes.filter(({ color }) => color.W < 1).sort((a, b) => a.place.Position.Z - b.place.Position.Z);

  const canvas = new Rasterizer(scene.lens);
  paintSky(canvas, scene.lens, scene.up);
  for (const shape of [...opaque, ...clear]) paintShape(canvas, shape, scene);
  return canvas.pixels;
}
