/** The solid part of an intake, which is welded to the robot while it is out. */
import type { Translation2d } from "dsshost/contracts";
import { entity, shape, type Entity, type Scope } from "dsshost/simulation";
import type { Cancellable } from "dsshost";
import { toEngine } from "./axes.js";

/** In metres, so that it does not scrape the floor. */
const CLEARANCE = 0.02;
/** In kg. The robot's own mass has the intake's in it. */
const MASS = 0.001;

/** Puts the body out and takes it in. It lets in what `swallows` says, and pushes all else. */
export class IntakeBody {
  private out: { key: string; body: Entity; filter: Cancellable } | undefined = undefined;

  constructor(
    private readonly robot: Entity,
    private readonly scope: Scope,
    private readonly swallows: (other: Entity) => boolean,
  ) {
    scope.onEnd(() => this.retract());
  }

  /** Does nothing if it is out in that shape already. */
  extend(outline: readonly Translation2d[], height: number): void {
    const key = JSON.stringify([outline, height]);
    if (this.out?.key === key) return;
    this.retract();
    const { robot } = this;
    let name = `${robot.name}/intake`;
    while (robot.world.find(name)) name += "'";
    const heights = [CLEARANCE, Math.max(height, 2 * CLEARANCE)];
    const shapes = [shape.hull(outline.flatMap(({ X, Y }) => heights.map((Z) => toEngine({ X, Y, Z }))))];
    const body = robot.world.insert(entity({ name, mass: MASS, shapes }), { parent: robot, transient: true });
    this.out = { key, body, filter: this.scope.filterCollisions(body, ({ other }) => !this.swallows(other.entity)) };
  }

  /** Does nothing if it is in already. */
  retract(): void {
    this.out?.filter.cancel();
    if (this.out) this.robot.world.delete(this.out.body);
    this.out = undefined;
  }
}
