/** A running engine: its world, and the timer that steps the world on the node's clock. */
import { Fault, type Cancellable, type Self, type StateOf } from "dsshost";
import { checkFinite, refusal } from "../checks.js";
import type { Entity } from "../world/entity.js";
import type { World } from "../world/world.js";
import type { SimulationEngine } from "./contract.js";

export type EngineSelf = Self<typeof SimulationEngine, Record<never, never>, Simulation>;
export type Settings = Omit<StateOf<typeof SimulationEngine>, "SerializedEntities">;

/** The time budget for one batch of steps. A world that needs longer runs slower, so that the node stays responsive. */
export const MAX_BURST_MS = 20;
const MIN_TICK_MS = 5;
const MAX_CATCH_UP_MS = 100;

export function checkSettings({ Gravity, WorldBounds }: Settings): void {
  checkFinite("Gravity", Gravity);
  for (const axis of ["X", "Y", "Z"] as const) {
    if (!(WorldBounds.Min[axis] < WorldBounds.Max[axis]))
      throw refusal(`WorldBounds: Min.${axis} must be below Max.${axis}`);
  }
}

export class Simulation {
  world!: World;
  private ticker: { readonly key: string; readonly timer?: Cancellable } | undefined;

  entity(name: string): Entity {
    const entity = this.world.find(name);
    if (!entity) throw new Fault("UnknownEntry", `There is no entity "${name}"${this.world.index.hint(name)}`);
    return entity;
  }

  /** Applies the settings in the state, which have already been checked. */
  apply(self: EngineSelf): void {
    const { Gravity, TimeStep, TimeScale, Pause, SolverIterations, WorldBounds } = self.state;
    this.world.setGravity(Gravity);
    this.world.clock.timeStep = TimeStep;
    this.world.space.tune(TimeStep, SolverIterations);
    this.world.boundsCheck.bounds = WorldBounds;
    const key = `${Pause} ${TimeStep} ${TimeScale}`;
    if (key === this.ticker?.key) return;
    this.ticker?.timer?.cancel();
    this.ticker = { key, timer: Pause ? undefined : this.run(self, (1000 * TimeStep) / TimeScale) };
  }

  /** `pace` is the node's milliseconds for each step. */
  private run(self: EngineSelf, pace: number): Cancellable {
    const interval = Math.max(pace, MIN_TICK_MS);
    let reached = self.elapsed();
    return self.every(interval, (self) => {
      const now = self.elapsed();
      reached = Math.max(reached, now - interval - MAX_CATCH_UP_MS);
      // Half a step of grace, since a real timer may fire a little early.
      while (reached + pace / 2 <= now && self.elapsed() - now < MAX_BURST_MS) {
        this.world.step();
        reached += pace;
      }
    });
  }
}
