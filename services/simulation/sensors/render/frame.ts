/** Makes a camera's frame from a scene: it draws, adds noise and encodes. It runs in an image thread. */
import { gaussian } from "../gaussian.js";
import { renderImage } from "./image.js";
import { encodePng } from "../../../images/png.js";
import type { Scene } from "./scene.js";

export interface FrameRequest {
  readonly scene: Scene;
  /** Raw pixels are blue, green and red. */
  readonly format: "raw" | "png";
  /** The deviation is out of 1. */
  readonly noise: { readonly deviation: number; readonly seed: number } | undefined;
}

function addNoise(pixels: Uint8ClampedArray, deviation: number, seed: number): void {
  let state = seed | 0;
  const random = (): number => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const offsets = Float64Array.from({ length: 4096 }, () => 255 * deviation * gaussian(random));
  for (let at = 0; at < pixels.length; at++) pixels[at]! += offsets[Math.floor(random() * offsets.length)]!;
}

export function makeFrame({ scene, format, noise }: FrameRequest): Uint8Array {
  const pixels = renderImage(scene);
  if (noise) addNoise(pixels, noise.deviation, noise.seed);
  if (format === "png") return encodePng(pixels, scene.lens.width, scene.lens.height);
  for (let at = 0; at < pixels.length; at += 3) {
    const red = pixels[at]!;
    pixels[at] = pixels[at + 2]!;
    pixels[at + 2] = red;
  }
  return new Uint8Array(pixels.buffer);
}
