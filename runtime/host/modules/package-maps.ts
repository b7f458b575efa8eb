/**
 * Reads `imports`, `exports` and `main` of the user's own packages. Node and jiti read each package.json only once, so
 * under `--watch` they would lead to the old files.
 */
import { createRequire } from "node:module";
import path from "node:path";
import type * as Maps from "resolve-pkg-maps";
import { packageAround, readPackage } from "../../store/packages.js";

const maps = () => createRequire(import.meta.url)("resolve-pkg-maps") as typeof Maps;

/** A package's name, and the path within it. */
export function splitSpecifier(specifier: string): [name: string, subpath: string] {
  const parts = specifier.split("/");
  return [parts.splice(0, specifier.startsWith("@") ? 2 : 1).join("/"), parts.join("/")];
}

function filesIn(home: string, resolve: () => string[]): string[] {
  try {
    return resolve().flatMap((target) => (target.startsWith("./") ? path.join(home, target) : []));
  } catch {
    // The general resolver comes next, and words the error.
    return [];
  }
}

/** The paths that the package in `home` offers for a subpath. They may not exist. */
export function exportedPaths(home: string, subpath: string, conditions: readonly string[]): string[] {
  const { exports, main } = readPackage(home);
  if (exports) return filesIn(home, () => maps().resolveExports(exports as Maps.PathConditions, subpath, conditions));
  return subpath === "" && typeof main === "string" ? [path.join(home, main)] : [];
}

/** The paths that the importer's own package.json gives for `#name`, or for the package's own name. */
export function ownPaths(specifier: string, importer: string, conditions: readonly string[]): string[] {
  const home = packageAround(importer);
  if (home === undefined) return [];
  const { name, imports, exports } = readPackage(home);
  if (specifier.startsWith("#")) {
    return filesIn(home, () => maps().resolveImports(imports as Maps.PathConditionsMap, specifier, conditions));
  }
  const [wanted, subpath] = splitSpecifier(specifier);
  return wanted === name && exports ? exportedPaths(home, subpath, conditions) : [];
}
