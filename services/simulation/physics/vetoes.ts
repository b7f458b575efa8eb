/** Lets a program refuse a collision before the solver acts on it. */
import type { Vector3 } from "dsshost/contracts";
import type { Shape } from "../scene/shapes.js";
import type { Entity } from "../world/entity.js";

/** Says whether two shapes collide. */
export type CollisionFilter = (meeting: {
  /** Of the entity that has the filter. */
  readonly shape: Shape;
  /** What it meets. */
  readonly other: Shape;
  /** From `shape` towards `other`, in the world. */
  readonly normal: Vector3;
}) => boolean;

/** A swept body is seen only in every other step. */
const MEMORY_STEPS = 2;

/** @internal */
export class Vetoes {
  readonly filters = new Map<Entity, Set<CollisionFilter>>();
  /** The step in which each refused pair last met. A refusal stands until they part, or the normal would flip midway. */
  private readonly refused = new Map<Shape, Map<Shape, number>>();

  /** Gives the function that removes it. */
  add(entity: Entity, filter: CollisionFilter): () => void {
    const own = this.filters.get(entity) ?? new Set();
    this.filters.set(entity, own.add(filter));
    return () => {
      if (own.delete(filter) && own.size === 0) this.filters.delete(entity);
    };
  }

  forgetParted(step: number): void {
    for (const [shape, others] of this.refused) {
      for (const [other, seenInStep] of others) if (step - seenInStep > MEMORY_STEPS) others.delete(other);
      if (others.size === 0) this.refused.delete(shape);
    }
  }

  refuses(shape: Shape, other: Shape, normal: Vector3, step: number): boolean {
    const filters = this.filters.get(shape.entity);
    if (!filters) return false;
    const others = this.refused.get(shape);
    if (!others?.has(other) && [...filters].every((collides) => collides({ shape, other, normal }))) return false;
    this.refused.set(shape, (others ?? new Map<Shape, number>()).set(other, step));
    return true;
  }
}
