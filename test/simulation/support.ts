import type { CreateOptions, NodeOptions } from "dsshost";
import {
  entity,
  shape,
  SimulationEngine,
  simulationEngine,
  type EntityOptions,
  type EntitySpec,
} from "dsshost/simulation";
import { expect } from "vitest";
import { worldOf } from "../../services/simulation/engine/world-handles.js";
import { testNode } from "../support.js";

export const G = 9.81;

export const ground = (more = {}) => entity({ name: "Ground", shapes: [shape.ground(2000, more)] });

export const at = (X = 0, Y = 0, Z = 0) => ({ Position: { X, Y, Z } });

/** 20 cm and 2 kg. */
export const cube = (name: string, pose: EntityOptions["pose"] = {}, more: Partial<EntityOptions> = {}) =>
  entity({ name, mass: 2, pose, shapes: [shape.box(0.2, 0.2, 0.2)], ...more });

async function start(create: CreateOptions<typeof SimulationEngine>, options: NodeOptions = {}) {
  const made = await testNode(options);
  const engine = await made.node.create(simulationEngine, create);
  const world = await worldOf(engine);
  /** Steps without the clock, which is faster. `each` runs after every step. */
  const run = (seconds: number, each?: () => void) => {
    for (let steps = Math.round(seconds / world.timeStep); steps > 0; steps--) {
      world.step();
      each?.();
    }
  };
  return { ...made, engine, world, run, find: (name: string) => world.find(name)! };
}

/** An engine on a virtual clock, holding some families of entities. */
export async function testWorld(
  families: readonly (readonly EntitySpec[])[] = [],
  state: CreateOptions<typeof SimulationEngine>["state"] = {},
  options?: NodeOptions,
) {
  const made = await start({ state }, options);
  await made.engine.insertEntities({ Entities: families.flat() });
  return made;
}

export const openScene = (file: string) => start({ stateFile: file });

/** Holds a value to its closed form. Where docs/performance.md publishes an error, `percent` is that figure. */
export function expectWithin(what: string, measured: number, exact: number, percent = 2): void {
  expect(100 * Math.abs(measured / exact - 1), `${what}: ${measured} against ${exact}`).toBeLessThan(percent);
}
