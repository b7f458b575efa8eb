/** The options that decide which services are installed, for every command that needs to know. */
import { statSync } from "node:fs";
import type { Catalog } from "../host/catalog/catalog.js";
import { HostNode } from "../node/node.js";
import { locate } from "../store/locate.js";
import { UsageError } from "./command.js";
import { text } from "./options.js";

export const INSTALLED_OPTIONS = {
  services: {
    aliases: ["dll", "d"],
    value: text("MODULE", "a .ts or .js file, a folder or a package"),
    repeatable: true,
    help: "A .ts or .js file, folder or package that exports services",
  },
  root: { value: text("FOLDER", "a folder"), help: "Holds store/ and services/ (default: the current folder)" },
} as const;

/** A mistyped root is refused, since the node would seem to have lost its state. */
export function rootFolder(given = "."): string {
  const { path, exists } = locate(given, ".");
  if (exists && statSync(path).isDirectory()) return path;
  throw new UsageError(`The root ${given} ${exists ? "is not a folder" : "does not exist. Create the folder first"}.`);
}

/** What a node with these options could start. Nothing is started, logged or written. */
export const catalogFor = ({ root, services }: { root?: string; services: readonly string[] }): Catalog =>
  new HostNode({ root: rootFolder(root), modules: services, log: { stream: false } }, { mayCache: false }).catalog;

/** For every command that reads manifests. */
export const PARAMETER_OPTIONS = {
  param: {
    value: text("NAME=VALUE", "a name, = and a value"),
    repeatable: true,
    help: "Give a manifest's parameter a value",
  },
} as const;

/** No message repeats a value, which may be a password. */
export function parametersOf(given: readonly string[], manifests: readonly string[]): Record<string, string> {
  const values = new Map<string, string>();
  for (const each of given) {
    const at = each.indexOf("=");
    if (at < 1) throw new UsageError("--param takes a name, = and a value, as in --param Host=oven.local.");
    const name = each.slice(0, at).trim();
    if (values.has(name)) throw new UsageError(`--param ${name} is given twice. Keep one.`);
    if (manifests.length === 0) throw new UsageError(`--param ${name} is for a manifest, and none is named.`);
    values.set(name, each.slice(at + 1));
  }
  return Object.fromEntries(values);
}
