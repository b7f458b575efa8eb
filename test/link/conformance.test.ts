import { describeConformance, type Rig } from "./conformance.js";
import probeInWorker from "./services/probe-in-worker.js";
import { Probe } from "./services/probe.js";
import { listeningNode, realNode } from "./support.js";

const oneNode =
  (what): Rig =>
  async () => {
    const node = await realNode();
    const createFar = async (path, options) => (await node.create(what, { ...options, path })).uri;
    return { near: node, far: node, createFar, nearUri: (path) => path };
  };

const twoNodes =
  (which: "url" | "tcpUrl"): Rig =>
  async () => {
    const [near, far] = await Promise.all([listeningNode(), listeningNode()]);
    return {
      near: near.node,
      far: far.node,
      createFar: (path, options) => far.node.create(Probe, { ...options, path }).then(() => far[which] + path),
      nearUri: (path) => near[which] + path,
    };
  };

describeConformance("in one process", oneNode(Probe));
describeConformance("in a worker", oneNode(probeInWorker));
describeConformance("over TCP", twoNodes("tcpUrl"));
describeConformance("over WebSocket", twoNodes("url"));
