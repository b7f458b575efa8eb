import type { EntityType } from "../world/entity-type.js";
import type { Camera } from "./camera.js";

type Device = typeof Camera extends EntityType<infer Built, never> ? Built : never;

/** A mean needs no more pixels than this on a side, and rendering blocks the node. */
const MAX_SIDE = 32;
/** A smaller change of a colour or a brightness is not announced. */
export const COLOR_THRESHOLD = 0.005;

/** The mean of a camera's picture, each part from 0 to 1. */
export function meanColor(camera: Device): Record<"red" | "green" | "blue", number> {
  const { ViewSizeX, ViewSizeY } = camera.settings;
  const pixels = camera.shoot(Math.min(ViewSizeX, MAX_SIDE), Math.min(ViewSizeY, MAX_SIDE));
  const mean = (part: number): number => {
    let sum = 0;
    for (let at = part; at < pixels.length; at += 3) sum += pixels[at]!;
    return sum / (pixels.length / 3) / 255;
  };
  return { red: mean(0), green: mean(1), blue: mean(2) };
}
