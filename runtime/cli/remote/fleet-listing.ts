/** Adds the rest of a node's fleet to its services. */
import { fromJson } from "../../data/json.js";
import type { StateOf } from "../../dss/contract/client-types.js";
import { Directory, DIRECTORY_PATH } from "../../dss/contract/directory-contract.js";
import { Fleet, FLEET_PATH } from "../../features/fleet/fleet-contract.js";
import { fleetUri } from "../../features/fleet/options.js";
import { complain } from "../output.js";
import type { Listed } from "./listing.js";
import { Refused, type RemoteNode } from "./remote-node.js";

type FleetNode = StateOf<typeof Fleet>["Nodes"][number];

export type ListedInFleet = Listed & { readonly Node?: string; readonly Singleton?: "owner" | "standby" };

function roleAt(path: string, node: FleetNode | undefined): ListedInFleet["Singleton"] {
  if (node?.StandsBy.includes(path)) return "standby";
  return node?.Services.some(({ Path, Singleton }) => Singleton && Path === path) ? "owner" : undefined;
}

function rowsOf(node: FleetNode, all: readonly FleetNode[]): ListedInFleet[] {
  const owned = all.flatMap(({ Services }) => Services.filter(({ Singleton }) => Singleton));
  const standing = node.StandsBy.map(
    (Path) => owned.find((each) => each.Path === Path) ?? { Path, Contract: "", Service: fleetUri(node.Name, Path) },
  );
  // Of its system services, the one that shows even a node without others.
  const directory = { Path: DIRECTORY_PATH, Contract: Directory.id, Service: fleetUri(node.Name, DIRECTORY_PATH) };
  return [...node.Services, ...standing, directory].map(({ Path, Contract, Service }) => {
    return { Node: node.Name, Path, Contract, Service, Singleton: roleAt(Path, node) };
  });
}

/** The node that was asked comes first. A node outside any fleet, or a token that may not see it, adds nothing. */
export async function withFleet(asked: RemoteNode, own: Listed[]): Promise<ListedInFleet[]> {
  if (!own.some(({ Contract, System }) => Contract === Fleet.id && System)) return own;
  const answer = await asked.ask(FLEET_PATH).catch((error: unknown) => {
    if (!(error instanceof Refused && error.status === 403)) throw error;
  });
  if (answer === undefined) return own;
  const { Node, Nodes, Connected } = fromJson(Fleet.state, answer, { lenient: true }) as StateOf<typeof Fleet>;
  if (!Connected) complain(`${Node} has lost its connection to NATS, so other nodes may be missing.`);
  const self = Nodes.find(({ Name }) => Name === Node);
  return [
    ...own.map((each) => ({ Node, ...each, Singleton: roleAt(each.Path, self) })),
    ...Nodes.filter((each) => each !== self).flatMap((each) => rowsOf(each, Nodes)),
  ];
}
