import type { ListenOptions, Service } from "dsshost";
import { expect } from "vitest";
import { realNode } from "../link/support.js";
import { eventually } from "../support.js";
import { heater as heaterService, oven as ovenService, type Oven } from "./oven.js";

/** A listening node on the real clock, with /heater and /oven. */
export async function kitchen(service: Service<typeof Oven> = ovenService, listen: ListenOptions = {}) {
  const node = await realNode({ stopTimeout: 5000 });
  const heater = await node.create(heaterService);
  const oven = await node.create(service);
  const { url, tcpUrl } = await node.listen({ port: 0, tcpPort: 0, ...listen });
  const switched = (...log: boolean[]) => eventually(async () => expect((await heater.get()).Log).toEqual(log));
  return { node, heater, oven, url, tcpUrl: tcpUrl!, switched };
}
