import { createNode, type NodeOptions } from "dsshost";
import { onTestFinished } from "vitest";
import type { ListenOptions } from "../../runtime/http/server.js";
import { scratchFolder } from "../support.js";
import { climate, Fan, fan, sensor } from "./greenhouse/services.js";

/** A listening node on the real clock, with /climate and its partner /fan. */
export async function greenhouse(listen: ListenOptions = {}, options: NodeOptions = {}) {
  const root = scratchFolder();
  const services = [climate, fan, sensor, ...(options.services ?? [])];
  const node = await createNode({ root, log: { stream: false }, stopTimeout: 1, ...options, services });
  onTestFinished(() => node.close());
  const { url } = await node.listen({ port: 0, ...listen });
  return { node, root, url, climate: (await node.create(climate)) as any, fan: (await node.find(Fan)) as any };
}
