/** Colours, and shapes that are only drawn. */
import type { Vector4 } from "dsshost/contracts";
import { quat, vec, type PoseInput } from "../math.js";
import type { ShapeSpec } from "./schema.js";

const rgb = (X: number, Y: number, Z: number): Vector4 => ({ X, Y, Z, W: 1 });

export const PAINT = {
  red: rgb(0.8, 0.11, 0.1),
  blue: rgb(0.13, 0.42, 0.78),
  green: rgb(0.2, 0.68, 0.32),
  yellow: rgb(0.96, 0.76, 0.14),
  orange: rgb(0.95, 0.46, 0.1),
  white: rgb(0.92, 0.92, 0.9),
  steel: rgb(0.62, 0.65, 0.68),
  slate: rgb(0.22, 0.24, 0.27),
  black: rgb(0.08, 0.08, 0.09),
};

/** These turn a cylinder from standing to lying along that axis. */
export const ALONG_X = quat.about({ Z: 1 }, Math.PI / 2);
export const ALONG_Z = quat.about({ X: 1 }, Math.PI / 2);

export const at = (X: number, Y: number, Z: number, Orientation?: PoseInput["Orientation"]): PoseInput => ({
  Position: vec.of(X, Y, Z),
  Orientation,
});

export const trim = (DiffuseColor: Vector4, LocalPose?: PoseInput): ShapeSpec => ({
  IsSolid: false,
  DiffuseColor,
  LocalPose,
});

/**
 * Colours a mid-grey shape, and keeps any other colour. MRDS drew its robots with meshes and left their shapes grey.
 */
export function painted(spec: ShapeSpec, DiffuseColor: Vector4): ShapeSpec {
  const { X, Y, Z } = vec.from(spec.DiffuseColor);
  return X === Y && Y === Z && (X === 0 || X === 0.5) ? { ...spec, DiffuseColor } : spec;
}
