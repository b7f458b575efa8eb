/** Finds what the build has made for browsers. A node whose console is not built serves plain pages. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { builtFile, codeRoot } from "../store/package-files.js";

/** No service's path can begin with a dot. */
export const CONSOLE_PREFIX = "/.console/";

export const bundleFolder = builtFile("console");

/** A module and its style sheets, as URLs. */
export interface Bundled {
  readonly Module: string;
  readonly Styles: readonly string[];
}

type Manifest = Record<string, { file: string; css?: string[]; imports?: string[] } | undefined>;

function bundled(source: string): Bundled | undefined {
  let manifest: Manifest;
  try {
    // Read each time, since names change when the console is built again under a running node.
    manifest = JSON.parse(readFileSync(path.join(bundleFolder, "manifest.json"), "utf8")) as Manifest;
  } catch {
    return undefined;
  }
  const entry = manifest[source];
  if (entry === undefined) return undefined;
  const chunks = new Set([source]);
  for (const name of chunks) manifest[name]?.imports?.forEach((imported) => chunks.add(imported));
  const styles = [...chunks].flatMap((name) => manifest[name]?.css ?? []);
  return { Module: CONSOLE_PREFIX + entry.file, Styles: styles.map((file) => CONSOLE_PREFIX + file) };
}

export const bundledConsole = (): Bundled | undefined => bundled("runtime/console/main.tsx");

/** What became of a shipped service's `NAME.view.tsx`, which the service names as `NAME.view.js`. */
export const bundledView = (file: string): Bundled | undefined =>
  bundled(path.relative(codeRoot, file).replaceAll(path.sep, "/").replace(/\.js$/, ".tsx"));
