/**
 * Renders a camera's image: each visible shape in its own colour, lit by a sun and the sky. No textures and no shadows.
 */
import type { Pose, Vector3 } from "dsshost/contracts";
import { pose, quat, vec, Y_AXIS } from "../../math.js";
import type { Shape } from "../../scene/shapes.js";
import type { Entity } from "../../world/entity.js";
import { Rasterizer, type Lens } from "./rasterizer.js";
import { meshOf } from "./tessellate.js";

const HORIZON = [214, 228, 240] as const;
const ZENITH = [96, 150, 220] as const;
const TO_DEFAULT_SUN = vec.unit(vec.of(0.4, 0.8, 0.45));
const LIGHT = { everywhere: 0.62, fromAbove: 0.1, sun: 0.34 };

/** Both are in the camera's frame. */
interface Lighting {
  readonly up: Vector3;
  readonly toSun: Vector3;
}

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

function paintShape(canvas: Rasterizer, shape: Shape, place: Pose, { up, toSun }: Lighting): void {
  const { vertices, indices } = meshOf(shape);
  const points: Vector3[] = [];
  for (let at = 0; at < vertices.length; at += 3) {
    points.push(pose.apply(place, vec.of(vertices[at], vertices[at + 1], vertices[at + 2])));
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

/** Red, green and blue, with the top row first. The camera's own shapes are left out. */
export function renderImage(camera: Entity, eye: Pose, lens: Lens): Uint8ClampedArray {
  const entities = [...camera.world.entities];
  const view = pose.invert(eye);
  const sun = entities.find(({ type, spec }) => type === "LightSourceEntity" && spec.Fields?.includes(">Directional<"));
  const toSun = sun ? quat.rotate(sun.pose.Orientation, Y_AXIS) : TO_DEFAULT_SUN;
  const lighting = { up: quat.rotate(view.Orientation, Y_AXIS), toSun: quat.rotate(view.Orientation, toSun) };
  const placed = entities
    .flatMap((entity) => (entity === camera ? [] : entity.parts))
    .flatMap((part) => {
      const frame = pose.compose(view, part.pose);
      return part.shapes.flatMap((shape) => (shape.isVisible ? { shape, place: pose.compose(frame, shape.pose) } : []));
    });
  const opaque = placed.filter(({ shape }) => shape.color.W >= 1);
  const clear = placed.filter(({ shape }) => shape.color.W < 1).sort((a, b) => a.place.Position.Z - b.place.Position.Z);

  const canvas = new Rasterizer(lens);
  paintSky(canvas, lens, lighting.up);
  for (const { shape, place } of [...opaque, ...clear]) paintShape(canvas, shape, place, lighting);
  return canvas.pixels;
}
