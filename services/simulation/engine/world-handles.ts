/**
 * Passes a world to a service in the same thread. A message cannot carry the object, so it carries a numeric handle.
 */
import { Fault, type Client } from "dsshost";
import type { World } from "../world/world.js";
import type { SimulationEngine } from "./contract.js";

const waiting = new Map<number, World | undefined>();
let lastHandle = 0;

export function resolveHandle(handle: number, world: World): void {
  if (waiting.has(handle)) waiting.set(handle, world);
}

export async function worldOf(engine: Client<typeof SimulationEngine>): Promise<World> {
  const Ticket = ++lastHandle;
  waiting.set(Ticket, undefined);
  try {
    await engine.attach({ Ticket });
    const world = waiting.get(Ticket);
    if (world) return world;
    throw new Fault(
      "OperationFailed",
      `A simulated service must run on the node and thread of its engine, ${engine.uri}`,
    );
  } finally {
    waiting.delete(Ticket);
  }
}
