/** A running engine: its world, and the timer that steps the world on the node's clock. */
import { Fault, type Cancellable, type Self, type StateOf } from "dsshost";
import { checkFinite, refusal } from "../checks.js";
import type { Entity } from "../world/entity.js";
import type { World } from "../world/world.js";
import type { SimulationEngine } from "./contract.js";

export type EngineSelf = Self<typeof SimulationEngine, Record<never, never>, Simulation>;
export type Settings = Omit<StateOf<typeof SimulationEngine>, "SerializedEntities">;

/** The time budget for one batch of steps. A world that needs longer runs slower, so that the node stays responsive. */
export const LONGEST_BURST = 20;
const SHORTEST_BEAT = 5;
const LONGEST_CATCH_UP = 100;

export function checkSettings({ Gravity, WorldBounds }: Settings): void {
  checkFinite("Gravity", Gravity);
  for (const axis of ["X", "Y", "Z"] as const) {
    if (!(WorldBounds.Min[axis] < WorldBounds.Max[axis]))
      throw refusal(`WorldBounds: Min.${axis} must be below Max.${axis}`);
  }
}

export class Simulation {
  world!: World;
  private beat: { readonly rhythm: string; readonly timer?: Cancellable } | undefined;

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
    this.world.fence.bounds = WorldBounds;
    const rhythm = `${Pause} ${TimeStep} ${TimeScale}`;
    if (rhythm === this.beat?.rhythm) return;
    this.beat?.timer?.cancel();
    this.beat = { rhythm, timer: Pause ? undefined : this.run(self, (1000 * TimeStep) / TimeScale) };
  }

  /** `pace` is the node's milliseconds for each step. */
  private run(self: EngineSelf, pace: number): Cancellable {
    const interval = Math.max(pace, SHORTEST_BEAT);
    let reached = self.elapsed();
    return self.every(interval, (self) => {
      const now = self.elapsed();
      reached = Math.max(reached, now - interval - LONGEST_CATCH_UP);
      // Half a step of grace, since a real timer may fire a little early.
      while (reached + pace / 2 <= now && self.elapsed() - now < LONGEST_BURST) {
        this.world.step();
        reached += pace;
      }
    });
  }
}
