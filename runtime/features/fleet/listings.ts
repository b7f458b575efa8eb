import type { Elsewhere } from "../../dss/instance/remote-directory.js";
import { KEY, writerOf } from "./kv/entries.js";
import { ANY_NODE, fleetUri, isName } from "./options.js";
import type { FleetRecord, Roster } from "./directory-cache.js";
import type { Site } from "./context.js";

/** The fleet's directory without what this node has itself, and with each singleton once. */
export function listingsOf({ runtime, names, directory }: Site, roster: Roster): Elsewhere {
  const isForeign = ({ Node, Path, Singleton }: FleetRecord): boolean =>
    Node !== names.node && !(Singleton && runtime.registry.at(Path)?.instance.plan.fleet === "singleton");
  const listingOf = ({ Contract, Service }: FleetRecord) => ({ Contract, Service });
  /** During a takeover, the entries of both owners may be there. */
  const hasTwin = ({ Contract, Service, Node, Singleton }: FleetRecord): boolean =>
    Singleton && roster.records(Contract).some((other) => other.Service === Service && other.Node !== Node);

  async function nodeBehind(origin: string): Promise<string[]> {
    if (!origin.startsWith(fleetUri(ANY_NODE, "/"))) return [origin];
    const lease = await directory.read(KEY.owner(origin.slice(fleetUri(ANY_NODE).length))).catch(() => undefined);
    const { Node } = writerOf(lease?.text ?? "");
    return isName(Node) && Node !== names.node ? [fleetUri(Node)] : [];
  }

  return {
    nodesBehind: async (origins) => [...new Set((await Promise.all(origins.map(nodeBehind))).flat())],
    follow: (contractId) => roster.followOffers(contractId),
    listed(contractId) {
      const records = roster.records(contractId).filter(isForeign);
      return [...new Map(records.map((each) => [`${each.Contract} ${each.Service}`, listingOf(each)])).values()];
    },
    onListing(listener, wanted) {
      const tell = (change: "insert" | "delete", records: FleetRecord[]): void => {
        for (const record of records) if (isForeign(record) && !hasTwin(record)) listener(change, listingOf(record));
      };
      const hear = (gained: FleetRecord[], lost: FleetRecord[]): void => {
        tell("delete", lost);
        tell("insert", gained);
      };
      roster.listeners.add(hear);
      roster.interests.add(wanted);
      return () => {
        roster.listeners.delete(hear);
        roster.interests.delete(wanted);
      };
    },
  };
}
