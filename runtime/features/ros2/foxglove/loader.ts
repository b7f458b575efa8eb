import type { NodeContext } from "../../../host/context.js";
import type { AcceptViewer } from "../../../http/upgrade.js";
import { FOXGLOVE_BRIDGE } from "./bridge-id.js";

const load = () => import("./server.js");

/** Loading the libraries holds the thread for about 0.1 s, so it comes with the bridge and not with the first viewer. */
export async function viewerAcceptor(node: NodeContext): Promise<AcceptViewer> {
  const { registry } = node.runtime;
  // The first viewer is told of a failure.
  const preload = () => registry.listed(FOXGLOVE_BRIDGE).length > 0 && load().catch(() => {});
  registry.onListing((_, { facet }) => void (facet.contract.id === FOXGLOVE_BRIDGE && preload()));
  await preload();
  return async (...upgrade) => (await load()).acceptViewer(node, ...upgrade);
}
