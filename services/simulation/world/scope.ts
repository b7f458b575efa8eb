/**
 * Code that runs with the world. Callbacks are synchronous, run between the solver's steps in the order they were
 * added, and may change anything. One that throws ends its scope and nothing else.
 */
import type { Cancellable } from "dsshost";
import type { Vector3, Vector4 } from "dsshost/contracts";
import { checkRange } from "../checks.js";
import type { Contact } from "../physics/contacts.js";
import type { Joint } from "../physics/joint.js";
import type { CollisionFilter } from "../physics/vetoes.js";
import type { Entity } from "./entity.js";
import type { World } from "./world.js";

/** Points or lines that a view draws over the scene, as a callback of `scope.draw` gives them. */
export interface Drawing {
  /** Lines and Arrows take the points in pairs. A Path goes through them all. Rays go from the first to each other. */
  readonly kind: "Points" | "Lines" | "Arrows" | "Path" | "Rays";
  /** In the world. */
  readonly points: readonly Vector3[];
  /** Red, green, blue and alpha, from 0 to 1. */
  readonly color: Vector4;
}

type Listeners<Args extends unknown[]> = Set<(...args: Args) => void>;

export class Hooks {
  readonly beforeStep: Listeners<[seconds: number]> = new Set();
  readonly afterStep: Listeners<[seconds: number]> = new Set();
  readonly contact: Listeners<[contact: Contact, began: boolean]> = new Set();
  readonly inserted: Listeners<[entity: Entity]> = new Set();
  readonly deleted: Listeners<[entity: Entity]> = new Set();
  readonly broken: Listeners<[entity: Entity, joint: Joint]> = new Set();
  readonly problem: Listeners<[entity: Entity, reason: string, severity: "error" | "warning"]> = new Set();
  readonly draw: Listeners<[add: (name: string, drawing: Drawing) => void]> = new Set();
  readonly closed: Listeners<[]> = new Set();
}

export function tell<Args extends unknown[]>(listeners: Listeners<Args>, ...args: Args): void {
  for (const listener of listeners) listener(...args);
}

/** Owns callbacks. They all go when it ends: with its entity, or with its service. */
export class Scope {
  private readonly owned = new Set<() => void>();
  private ended = false;

  /** @internal */
  constructor(
    /** The world whose steps and changes the callbacks follow. */
    readonly world: World,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** The place to apply forces. */
  beforeStep(callback: (seconds: number) => void): Cancellable {
    return this.listen(this.world.hooks.beforeStep, callback);
  }

  /** Calls back after each step of the solver, with the step's length in seconds. */
  afterStep(callback: (seconds: number) => void): Cancellable {
    return this.listen(this.world.hooks.afterStep, callback);
  }

  /** In simulated time, so it follows pauses and the time scale. It runs after a step, and at most once for each. */
  every(seconds: number, callback: () => void): Cancellable {
    checkRange("The interval", seconds, 1e-6);
    let waited = 0;
    return this.afterStep((step) => {
      waited += step;
      if (waited < seconds - 1e-9) return;
      waited = Math.min(waited - seconds, seconds);
      callback();
    });
  }

  /** Hears of the shapes of `entity` that notify or are sensors. */
  onContact(entity: Entity, callback: (contact: Contact, began: boolean) => void): Cancellable {
    return this.listen(this.world.hooks.contact, (contact, began) => {
      if (contact.shape.entity === entity) callback(contact, began);
    });
  }

  /**
   * Asks `collides` in each step in which a shape of `entity` meets another. After a false they pass through each other,
   * unreported, until they have parted. It runs inside the solver's step, so it may only read poses and velocities.
   */
  filterCollisions(entity: Entity, collides: CollisionFilter): Cancellable {
    let failure: { error: unknown } | undefined;
    if (this.ended) return { cancel() {} };
    const remove = this.world.space.contacts.vetoes.add(entity, (meeting) => {
      try {
        return failure !== undefined || collides(meeting) !== false;
      } catch (error) {
        // Ending a scope changes the world, so that waits for the end of the step.
        failure = { error };
        return true;
      }
    });
    const reporting = this.afterStep(() => {
      if (failure) throw failure.error;
    });
    const cancel = (): void => void (remove(), reporting.cancel(), this.owned.delete(cancel));
    this.owned.add(cancel);
    return { cancel };
  }

  /** Calls back for each entity that is added to the world. */
  onInsert(callback: (entity: Entity) => void): Cancellable {
    return this.listen(this.world.hooks.inserted, callback);
  }

  /** Calls back for each entity that is removed from the world. */
  onDelete(callback: (entity: Entity) => void): Cancellable {
    return this.listen(this.world.hooks.deleted, callback);
  }

  /** `picture` is asked only when a view wants a frame. Views group drawings by `name`. */
  draw(name: string, picture: () => Drawing | undefined): Cancellable {
    return this.listen(this.world.hooks.draw, (add) => {
      const drawing = picture();
      if (drawing) add(name, drawing);
    });
  }

  /** Calls back once when the scope ends, or at once if it has ended. */
  onEnd(callback: () => void): void {
    if (this.ended) callback();
    else this.owned.add(() => callback());
  }

  /** @internal */
  listen<Args extends unknown[]>(listeners: Listeners<Args>, callback: (...args: Args) => void): Cancellable {
    const guarded = (...args: Args): void => this.guard(() => callback(...args));
    const cancel = (): void => void (listeners.delete(guarded), this.owned.delete(cancel));
    if (!this.ended) {
      listeners.add(guarded);
      this.owned.add(cancel);
    }
    return { cancel };
  }

  /** @internal */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.end();
      this.onError(error);
    }
  }

  /** @internal */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    for (const release of this.owned) this.guard(release);
    this.owned.clear();
  }
}
