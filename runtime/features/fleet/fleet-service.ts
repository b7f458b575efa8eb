import type { StateOf } from "../../dss/contract/client-types.js";
import { service } from "../../dss/service/service.js";
import { OPTIONS, type Service } from "../../dss/service/service-types.js";
import type { FleetContext } from "./context.js";
import type { DirectoryCache } from "./directory-cache.js";
import { Fleet, FLEET_PATH } from "./fleet-contract.js";

type FleetState = StateOf<typeof Fleet>;

/** Notifications are throttled: changes come in bursts, as when a node starts, and each carries the whole fleet. */
const ANNOUNCE_EVERY_MS = 500;

export function fleetService({ names, transport, runtime }: FleetContext, directoryCache: DirectoryCache): Service {
  const follow = () => Promise.all([directoryCache.followNodes(), directoryCache.followOffers()]);

  function snapshot(): FleetState {
    const nodes = new Map<string, FleetState["Nodes"][number]>();
    for (const { Node: Name, Url, Started, StandsBy } of directoryCache.nodes()) {
      nodes.set(Name, { Name, Url, Started, StandsBy, Services: [] });
    }
    for (const { Node, ...offered } of directoryCache.records()) nodes.get(Node)?.Services.push(offered);
    for (const { Services } of nodes.values()) Services.sort((a, b) => (a.Path < b.Path ? -1 : 1));
    return { Name: names.fleet, Node: names.node, Connected: transport.isConnected, Nodes: [...nodes.values()] };
  }

  const plain = service(Fleet, {
    path: FLEET_PATH,
    permanent: true,
    snapshot,
    start(self) {
      let announced = "";
      const timer = setInterval(() => {
        if (!runtime.registry.at(FLEET_PATH)?.instance.announcer?.hasSubscribers) return;
        void follow();
        const version = `${directoryCache.changes} ${transport.isConnected}`;
        if (version !== announced) self.notify();
        announced = version;
      }, ANNOUNCE_EVERY_MS);
      self.signal.addEventListener("abort", () => clearInterval(timer));
    },
  });
  return { ...plain, [OPTIONS]: { ...plain[OPTIONS], beforeGet: follow } };
}
