/**
 * What modules import, read from their text without running them. A name that only looks like an import, as in a
 * comment, counts only if it is a file too. One that is computed at run time is missed.
 */
import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import path from "node:path";
import { unescaped } from "../../manifest/file-reference.js";
import { locate } from "../../store/locate.js";
import { completePath, realFile } from "../modules/resolver.js";

const SPECIFIER = /(?:\bfrom|\bimport\s*\(?|\brequire\s*\(|\b(new URL)\s*\()\s*(["'`])([^"'`\n]+)\2/g;
const PACKAGE = /^(?:@[\w.-]+\/)?\w[\w.-]*(?:\/|$)/;

export const isCode = (file: string): boolean => /\.[cm]?[jt]sx?$/.test(file);
const STYLESHEET_IMPORT = /<[\w.-]+:(?:import|include)\s+href\s*=\s*["']([^"'/][^"']*)/g;

export interface SourceFile {
  readonly text: string;
  /** The files that it imports. */
  readonly imports: readonly string[];
  /** The files that it names with `new URL("./…", import.meta.url)`, such as a view, or a stylesheet's imports. */
  readonly assets: readonly string[];
  /** What it imports from packages, such as "dsshost/ccr". */
  readonly packages: readonly string[];
}

/** Gives the file behind a specifier that is no path, if it is the project's own, as an alias is. */
type AliasResolver = (specifier: string, importer: string) => string | undefined;

function readSource(file: string, resolveAlias: AliasResolver | undefined): SourceFile {
  const text = readFileSync(file, "utf8");
  const [imports, assets, packages] = [[], [], []] as [string[], string[], string[]];
  for (const [, url, , specifier = ""] of isCode(file) ? text.matchAll(SPECIFIER) : []) {
    if (url !== undefined || specifier.startsWith(".")) {
      const found = path.isAbsolute(specifier)
        ? undefined
        : completePath(path.resolve(path.dirname(file), specifier), file);
      if (found !== undefined) (url === undefined ? imports : assets).push(found);
    } else if (!isBuiltin(specifier)) {
      const aliased = resolveAlias?.(specifier, file);
      if (aliased !== undefined) imports.push(aliased);
      else if (PACKAGE.test(specifier)) packages.push(specifier);
    }
  }
  for (const [, href = ""] of /\.xslt?$/i.test(file) ? text.replaceAll("\0", "").matchAll(STYLESHEET_IMPORT) : []) {
    const found = realFile(locate(unescaped(href), path.dirname(file)).path);
    if (found !== undefined) assets.push(found);
  }
  return { text, imports, assets, packages };
}

/** The modules and all the files that they lead to, by real path. One that cannot be read is left out. */
export function sourcesOf(
  modules: readonly string[],
  { withAssets = false, resolveAlias }: { withAssets?: boolean; resolveAlias?: AliasResolver } = {},
): Map<string, SourceFile> {
  const sources = new Map<string, SourceFile>();
  const wanted = new Set(modules.flatMap((module) => realFile(module) ?? []));
  for (const file of wanted) {
    try {
      const source = readSource(file, resolveAlias);
      sources.set(file, source);
      for (const next of [...source.imports, ...(withAssets ? source.assets : [])]) wanted.add(next);
    } catch {
      // Whoever needs the file says why it is of no use.
    }
  }
  return sources;
}
