import type { RemoteDirectory } from "../../dss/instance/remote-directory.js";
import type { FleetContext } from "./context.js";
import type { FleetRecord, DirectoryCache } from "./directory-cache.js";
import { KEY, writerOf } from "./kv/entries.js";
import { ANY_NODE, fleetUri, isName } from "./options.js";

/** A view of the fleet's directory that leaves out this node's own services, and lists each singleton once. */
export function listingsOf(
  { runtime, names, directory }: FleetContext,
  directoryCache: DirectoryCache,
): RemoteDirectory {
  const isForeign = ({ Node, Path, Singleton }: FleetRecord): boolean =>
    Node !== names.node && !(Singleton && runtime.registry.at(Path)?.instance.plan.fleet === "singleton");
  const listingOf = ({ Contract, Service }: FleetRecord) => ({ Contract, Service });
  /** Whether another node lists the same singleton, as the old and the new owner both may during a failover. */
  const isDuplicate = ({ Contract, Service, Node, Singleton }: FleetRecord): boolean =>
    Singleton && directoryCache.records(Contract).some((other) => other.Service === Service && other.Node !== Node);

  async function nodeBehind(origin: string): Promise<string[]> {
    if (!origin.startsWith(fleetUri(ANY_NODE, "/"))) return [origin];
    const lease = await directory.read(KEY.owner(origin.slice(fleetUri(ANY_NODE).length))).catch(() => undefined);
    const { Node } = writerOf(lease?.text ?? "");
    return isName(Node) && Node !== names.node ? [fleetUri(Node)] : [];
  }

  return {
    nodesBehind: async (origins) => [...new Set((await Promise.all(origins.map(nodeBehind))).flat())],
    async otherNodes() {
      await Promise.resolve(directoryCache.followNodes()).catch(() => {});
      return [...directoryCache.nodes()].flatMap(({ Node }) => (Node === names.node ? [] : fleetUri(Node)));
    },
    follow: (contractId) => directoryCache.followOffers(contractId),
    listed(contractId) {
      const records = directoryCache.records(contractId).filter(isForeign);
      return [...new Map(records.map((each) => [`${each.Contract} ${each.Service}`, listingOf(each)])).values()];
    },
    onListing(listener, wanted) {
      const tell = (change: "insert" | "delete", records: FleetRecord[]): void => {
        for (const record of records)
          if (isForeign(record) && !isDuplicate(record)) listener(change, listingOf(record));
      };
      const hear = (gained: FleetRecord[], lost: FleetRecord[]): void => {
        tell("delete", lost);
        tell("insert", gained);
      };
      directoryCache.listeners.add(hear);
      directoryCache.interests.add(wanted);
      return () => {
        directoryCache.listeners.delete(hear);
        directoryCache.interests.delete(wanted);
      };
    },
  };
}
