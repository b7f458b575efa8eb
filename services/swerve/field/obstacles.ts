import { pose, type Entity } from "dsshost/simulation";
import { fromEngine, poseFromEngine, sizeFromEngine } from "../axes.js";
import type { FieldState } from "./contract.js";

const MAX_OBSTACLES = 500;

const hex = (channel: number) =>
  Math.round(255 * Math.min(1, Math.max(0, channel)))
    .toString(16)
    .padStart(2, "0");

/** What stands on the floor or is painted on it, for a view from above. Shapes are taken to be upright. */
export function obstaclesOf(entities: readonly Entity[]): FieldState["Obstacles"] {
  const found = entities.flatMap(({ name, parts }) =>
    parts.flatMap((part) =>
      part.shapes.flatMap(({ kind, size, radius, color, isVisible, pose: local }) => {
        if (!isVisible || !["Box", "Cylinder", "Sphere"].includes(kind)) return [];
        const placed = pose.compose(part.pose, local);
        const box = sizeFromEngine(size);
        const Size = kind === "Box" ? box : { X: 2 * radius, Y: 2 * radius, Z: kind === "Sphere" ? 2 * radius : box.Z };
        const Color = `#${hex(color.X)}${hex(color.Y)}${hex(color.Z)}`;
        const obstacle = { Name: name, Pose: poseFromEngine(placed), Size, IsRound: kind !== "Box", Color };
        const isNear = [obstacle.Pose.X, obstacle.Pose.Y, Size.X, Size.Y, Size.Z].every((one) => Math.abs(one) < 1e3);
        return isNear ? [{ obstacle, top: fromEngine(placed.Position).Z + Size.Z / 2 }] : [];
      }),
    ),
  );
  return found
    .slice(0, MAX_OBSTACLES)
    .sort((a, b) => a.top - b.top)
    .map(({ obstacle }) => obstacle);
}
