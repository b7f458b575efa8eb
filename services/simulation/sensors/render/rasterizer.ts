/** A triangle rasteriser with a depth buffer. Points are in the camera's frame: it looks along -Z, with Y up. */
import type { Vector3 } from "dsshost/contracts";
import { vec } from "../../math.js";

export interface Lens {
  readonly width: number;
  readonly height: number;
  /** The focal lengths, in pixels. */
  readonly focalX: number;
  readonly focalY: number;
  readonly near: number;
  readonly far: number;
}

/** From 0 to 255, and an opacity from 0 to 1. */
export type Paint = readonly [red: number, green: number, blue: number, opacity: number];

/** In pixels. `nearness` is 1 over the depth, which is linear across the image. */
interface Corner {
  readonly x: number;
  readonly y: number;
  readonly nearness: number;
}

export class Rasterizer {
  /** Red, green and blue, with the top row first. */
  readonly pixels: Uint8ClampedArray;
  private readonly nearness: Float64Array;

  constructor(private readonly lens: Lens) {
    this.pixels = new Uint8ClampedArray(3 * lens.width * lens.height);
    this.nearness = new Float64Array(lens.width * lens.height).fill(1 / lens.far);
  }

  triangle(corners: readonly Vector3[], paint: Paint): void {
    const { width, height, focalX, focalY } = this.lens;
    const outline = this.clipped(corners).map(({ X, Y, Z }) => ({
      x: width / 2 - (focalX * X) / Z,
      y: height / 2 + (focalY * Y) / Z,
      nearness: -1 / Z,
    }));
    for (let at = 2; at < outline.length; at++) this.fill(outline[0]!, outline[at - 1]!, outline[at]!, paint);
  }

  /** Clips a polygon against the near plane. */
  private clipped(corners: readonly Vector3[]): readonly Vector3[] {
    const limit = -this.lens.near;
    if (corners.every(({ Z }) => Z <= limit)) return corners;
    return corners.flatMap((from, at) => {
      const to = corners[(at + 1) % corners.length]!;
      const kept = from.Z <= limit ? [from] : [];
      if (from.Z <= limit === to.Z <= limit) return kept;
      return [...kept, vec.add(from, vec.scale(vec.sub(to, from), (limit - from.Z) / (to.Z - from.Z)))];
    });
  }

  private fill(a: Corner, b: Corner, c: Corner, [red, green, blue, opacity]: Paint): void {
    const { pixels, nearness } = this;
    const { width, height } = this.lens;
    const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    if (area === 0) return;
    const perX = ((b.nearness - a.nearness) * (c.y - a.y) - (c.nearness - a.nearness) * (b.y - a.y)) / area;
    const perY = ((c.nearness - a.nearness) * (b.x - a.x) - (b.nearness - a.nearness) * (c.x - a.x)) / area;
    const [top, middle, bottom] = [a, b, c].sort((p, q) => p.y - q.y) as [Corner, Corner, Corner];
    // A pixel belongs to the triangle that holds its centre, so neighbours leave no seam.
    const lastRow = Math.min(height, Math.ceil(bottom.y - 0.5));
    for (let row = Math.max(0, Math.ceil(top.y - 0.5)); row < lastRow; row++) {
      const y = row + 0.5;
      const long = crossing(top, bottom, y);
      const short = y < middle.y ? crossing(top, middle, y) : crossing(middle, bottom, y);
      const first = Math.max(0, Math.ceil(Math.min(long, short) - 0.5));
      const end = row * width + Math.min(width, Math.ceil(Math.max(long, short) - 0.5));
      let here = a.nearness + perX * (first + 0.5 - a.x) + perY * (y - a.y);
      for (let pixel = row * width + first; pixel < end; pixel++, here += perX) {
        if (here <= nearness[pixel]!) continue;
        if (opacity === 1) nearness[pixel] = here;
        const at = 3 * pixel;
        pixels[at]! += (red - pixels[at]!) * opacity;
        pixels[at + 1]! += (green - pixels[at + 1]!) * opacity;
        pixels[at + 2]! += (blue - pixels[at + 2]!) * opacity;
      }
    }
  }
}

const crossing = (from: Corner, to: Corner, y: number): number =>
  from.x + ((to.x - from.x) * (y - from.y)) / (to.y - from.y);
