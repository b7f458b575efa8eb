/** Takes the WebSockets of Foxglove viewers on the node's HTTP port, while a bridge service runs. */
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import type { NodeContext } from "../../../host/context.js";
import { demand } from "../../../http/access/callers.js";
import type { Caller } from "../../../http/access/token-authenticator.js";
import { Refusal } from "../../../http/faults.js";
import { FOXGLOVE_PROTOCOLS } from "../../../http/upgrade.js";
import { nameOfPeer } from "../../../link/tcp-server.js";
import { Topics } from "../topics.js";
import { FOXGLOVE_BRIDGE } from "./bridge-id.js";
import { Viewer } from "./viewer.js";

const MAX_VIEWERS = 32;
/** A larger message ends its connection with the status 1009. */
const MAX_MESSAGE_BYTES = 256 * 1024;

const server = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  maxPayload: MAX_MESSAGE_BYTES,
  handleProtocols: (offered) => FOXGLOVE_PROTOCOLS.find((each) => offered.has(each)) ?? false,
});
const viewerCounts = new WeakMap<NodeContext, number>();

/** Rejects with a `Refusal` if the viewer may not connect. */
export async function acceptViewer(
  node: NodeContext,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
  caller: Caller,
): Promise<void> {
  const bridges = node.runtime.registry.listed(FOXGLOVE_BRIDGE);
  const bridge = bridges.find(({ path }) => path === request.url) ?? bridges[0];
  if (bridge === undefined) {
    throw new Refusal(404, "UnknownEntry", "No Foxglove bridge runs on this node. Add the manifest foxglove.");
  }
  demand(caller, bridge.path, "subscribe");
  const topics = await Topics.of(node);
  const count = (change: number) => viewerCounts.set(node, (viewerCounts.get(node) ?? 0) + change).get(node)!;
  if (count(0) >= MAX_VIEWERS) {
    throw new Refusal(503, "InsufficientResources", `This node has ${MAX_VIEWERS} viewers, which is the limit.`);
  }
  server.handleUpgrade(request, socket, head, (webSocket) => {
    count(1);
    webSocket.once("close", () => count(-1));
    new Viewer(webSocket, nameOfPeer(socket), caller, bridge, topics).start();
  });
}
