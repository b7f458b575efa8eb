/** What a node needs to know of fleets before it loads any code for them. */
import { hostname } from "node:os";
import { FLEET_SCHEME } from "../../host/peers.js";
import type { NatsOptions } from "./nats/options.js";

export interface FleetOptions extends NatsOptions {
  /** Fleets of different names share a server and nothing else. Default "default". */
  readonly name?: string;
  /** This node's name, which no other in the fleet may have. Default: the machine's. */
  readonly node?: string;
  /** Milliseconds after which a silent node counts as dead. The fleet's first node decides. Default 7,000. */
  readonly lease?: number;
  /** How many servers keep the fleet's data. The fleet's first node decides. Default 3 on a cluster, otherwise 1. */
  readonly replicas?: number;
  /** The JetStream domain that holds the fleet's data, as when `servers` is a leaf node and the data is on its hub. */
  readonly domain?: string;
  /** The most bytes in each of the two buckets. The fleet's first node decides. Default: no limit, or 32 MiB if the account needs one. */
  readonly maxBytes?: number;
}

export const DEFAULT_LEASE_MS = 7000;
const [MIN_LEASE_MS, MAX_LEASE_MS] = [500, 600_000];
/** As the host of a fleet URI, this name means whichever node owns the singleton at that path. */
export const ANY_NODE = "fleet";

export const fleetUri = (node: string, path = ""): string => `${FLEET_SCHEME}//${node}${path}`;
export const isName = (name: string): boolean => /^[a-z\d][a-z\d_-]{0,62}$/.test(name);

function checkedName(given: string, what: string): string {
  const name = given.trim().toLowerCase();
  if (isName(name)) return name;
  throw new TypeError(`"${given}" cannot be a ${what}'s name: use up to 63 of a-z, 0-9, - and _, as in robot-1.`);
}

/** Throws a TypeError for an option that is wrong. */
export function namesIn({ name = "default", node, lease, replicas, domain, maxBytes }: FleetOptions): {
  fleet: string;
  node: string;
} {
  if (lease !== undefined && !(lease >= MIN_LEASE_MS && lease <= MAX_LEASE_MS)) {
    throw new TypeError(`A fleet's lease is from ${MIN_LEASE_MS} ms to 10 minutes, not ${lease} ms.`);
  }
  if (replicas !== undefined && ![1, 2, 3, 4, 5].includes(replicas)) {
    throw new TypeError(`A fleet has from 1 to 5 replicas, not ${replicas}.`);
  }
  if (domain !== undefined && !/^[^\s.*>]+$/.test(domain)) {
    throw new TypeError(`"${domain}" cannot be a JetStream domain, which is one word without dots, such as hub.`);
  }
  if (maxBytes !== undefined && !(Number.isSafeInteger(maxBytes) && maxBytes >= 2 ** 20)) {
    throw new TypeError(`A fleet's buckets need a whole number of bytes, and at least 1 MiB, not ${maxBytes}.`);
  }
  const machine = hostname().split(".")[0]!;
  const names = {
    fleet: checkedName(name, "fleet"),
    node: checkedName(node ?? machine.replace(/[^\w-]/g, "-"), "node"),
  };
  if (names.node !== ANY_NODE) return names;
  throw new TypeError(`A node cannot be named ${ANY_NODE}, since ${fleetUri(ANY_NODE)} leads to singletons.`);
}
