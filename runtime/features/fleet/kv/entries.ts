/**
 * The keys and JSON values in a fleet's buckets. Nodes of several versions share them, so a reader ignores unknown
 * fields, and `Format` rises only with a change that an older reader would misread.
 */
import { createHash } from "node:crypto";
import { isObject } from "../../../data/compile.js";
import { fromJson, toJson } from "../../../data/json.js";
import { t } from "../../../data/t.js";
import type { Type, ValueOf } from "../../../data/type.js";
import { canonicalId } from "../../../dss/contract/contract.js";

export const FORMAT = 1;

/** Escapes a path so that it is one token of a key or a subject. */
export const pathToken = (path: string): string =>
  path.replace(/[^\w/-]/gu, (character) => Buffer.from(character).toString("hex").replace(/../g, "=$&"));

const contractToken = (id: string): string => createHash("sha256").update(canonicalId(id)).digest("hex").slice(0, 20);

export const KEY = {
  node: (name: string): string => `node.${name}`,
  offer: (contractId: string, node: string): string => `offer.${contractToken(contractId)}.${node}`,
  owner: (path: string): string => `owner.${pathToken(path)}`,
  nodeState: (node: string, path: string): string => `node.${node}.${pathToken(path)}`,
  singletonState: (path: string): string => `singleton.${pathToken(path)}`,
};

/** `Holder` is new with each run, so a node can tell its own writes from those of another node of the same name. */
const held = { Format: t.int(), Holder: t.string(), Node: t.string() };

/** Every single-writer entry has these fields. */
export const HeldEntry = t.struct("HeldEntry", held);

/** The lease on a singleton. It carries the leader's health, unless that is "ok", and for how many ms it has had it. */
export const OwnerEntry = t.struct("OwnerEntry", {
  ...held,
  Trouble: t.optional(t.struct("Trouble", { Health: t.string(), Reason: t.optional(t.string()), For: t.double() })),
});

/** The lease on a node's name. */
export const NodeEntry = t.struct("NodeEntry", {
  ...held,
  Url: t.optional(t.string()),
  Started: t.dateTime(),
  StandsBy: t.list(t.string()),
});

/** The services of one node that offer one contract. */
export const OfferEntry = t.struct("OfferEntry", {
  Format: t.int(),
  Node: t.string(),
  Contract: t.string(),
  Services: t.list(t.struct("Offered", { Path: t.string(), Singleton: t.bool() })),
});

/** A service's stored state. The entry also has a `State` field, of the service's own type, once there is a state. */
export const StateEntry = t.struct("StateEntry", { ...held, Contract: t.string() });

export type NodeEntry = ValueOf<typeof NodeEntry>;
export type OfferEntry = ValueOf<typeof OfferEntry>;

export const entryText = <T extends Type>(type: T, entry: Omit<ValueOf<T>, "Format">): string =>
  toJson(type, { ...entry, Format: FORMAT });

/** Parses an entry. Throws an error that says what is wrong with the text. */
export function entryIn<T extends Type>(type: T, text: string): ValueOf<T> {
  const json: unknown = JSON.parse(text);
  if (!isObject(json) || typeof json.Format !== "number") throw new Error("it is not an entry of dsshost");
  if (json.Format !== FORMAT) {
    throw new Error(`it has format ${json.Format}, and this version of dsshost reads format ${FORMAT}`);
  }
  return fromJson(type, json, { lenient: true });
}

/** The writer of a single-writer entry. An unreadable entry counts as another program's. */
export function writerOf(text: string): { Holder: string; Node: string } {
  try {
    return entryIn(HeldEntry, text);
  } catch {
    return { Holder: "", Node: "another program" };
  }
}
