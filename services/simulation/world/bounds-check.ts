/** Stops bodies that leave the world, which would otherwise fall for ever and lose all precision. */
import type { Vector3 } from "dsshost/contracts";
import { vec } from "../math.js";
import type { Entity } from "./entity.js";
import type { World } from "./world.js";

const STEPS_BETWEEN_CHECKS = 20;
const OUT_OF_BOUNDS_WARNING = "it has left the world's bounds and stands still there";

export class BoundsCheck {
  bounds = { Min: vec.of(-1e4, -1e3, -1e4), Max: vec.of(1e4, 1e4, 1e4) };
  private readonly outside = new Set<Entity>();

  constructor(private readonly world: World) {}

  afterStep(): void {
    const { world, outside } = this;
    if (world.clock.steps % STEPS_BETWEEN_CHECKS !== 0) return;
    for (const entity of outside) {
      if (entity.bodies.some((body) => !this.holds(body.centerOfMass))) continue;
      outside.delete(entity);
      if (entity.warning === OUT_OF_BOUNDS_WARNING) entity.warning = entity.layout?.warning;
      world.touch(entity);
    }
    for (const body of world.space.bodies.values()) {
      if (!body.isAwake) continue;
      const { entity, centerOfMass } = body;
      if (this.holds(centerOfMass)) continue;
      if (!Number.isFinite(vec.length(centerOfMass))) {
        world.fail(entity, "Its pose is no longer a number", false);
        continue;
      }
      for (const each of entity.root.family().flatMap(({ bodies }) => bodies)) each.halt();
      if (!outside.has(entity)) world.warn(entity, OUT_OF_BOUNDS_WARNING);
      outside.add(entity);
    }
  }

  private holds({ X, Y, Z }: Vector3): boolean {
    const { Min, Max } = this.bounds;
    return X >= Min.X && X <= Max.X && Y >= Min.Y && Y <= Max.Y && Z >= Min.Z && Z <= Max.Z;
  }
}
