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
