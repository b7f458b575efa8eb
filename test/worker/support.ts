import type { NodeOptions } from "dsshost";
import { expect } from "vitest";
import { healthOf } from "../../runtime/dss/instance/health.js";
import type { HostNode } from "../../runtime/node/node.js";
import { logOf, realNode } from "../link/support.js";
import { eventually } from "../support.js";
import { child, deviceWith } from "./services/pilot.js";

export const healthAt = (node: HostNode, path = "/pilot") => healthOf(node.runtime.registry.at(path)!.instance);

/** A node with a device, and a pilot of it. */
export async function piloted(pilotService, options: NodeOptions = {}) {
  const rig = { effects: [] as string[], isBroken: false, release() {} };
  const node = await realNode({ stopTimeout: 5000, services: [child], ...options });
  const createDevice = () => node.create(deviceWith(rig));
  const device = await createDevice();
  const pilot: any = await node.create(pilotService);
  const effectsAre = (...effects: string[]) => eventually(() => expect(rig.effects).toEqual(effects));
  const logged = (text: string) => eventually(() => expect(logOf(node)).toContain(text));
  return { node, rig, device, createDevice, pilot, effectsAre, logged };
}
