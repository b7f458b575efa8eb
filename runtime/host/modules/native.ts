/** Decides which modules Node runs by itself, and has it run them. */
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { findPackage, packageAround, readPackage } from "../../store/packages.js";
import { sourcesOf } from "../catalog/imports.js";
import { PACKAGE_NAME, redirectOtherCopy } from "../catalog/own-package.js";
import type { Loaded } from "./interop.js";
import { splitSpecifier } from "./package-maps.js";
import { isDeclaredEsModule, isInstalled, isTypeScript } from "./project.js";

const { cache } = createRequire(import.meta.url);

/** Node has not run the module for one of these reasons, which TypeScript's rules for imports overcome. */
const UNLINKED =
  /^(?:(?:ERR_)?MODULE_NOT_FOUND|ERR_(?:UNKNOWN_FILE_EXTENSION|UNSUPPORTED_|IMPORT_A|PACKAGE_PATH_NOT|REQUIRE_ESM))/;

export const isLinkFailure = (error: unknown): boolean =>
  error instanceof SyntaxError ||
  UNLINKED.test(String((error as { code?: string } | undefined)?.code)) ||
  (error instanceof ReferenceError && /^(?:require|module|exports|__\w+name) is not defined/.test(error.message));

/** Whether a package may import dsshost, and must be given the running copy. */
export function usesOwnPackage(folder: string | undefined): boolean {
  if (folder === undefined) return false;
  const { dependencies, peerDependencies, devDependencies, dsshost } = readPackage(folder);
  return dsshost !== undefined || PACKAGE_NAME in { ...dependencies, ...peerDependencies, ...devDependencies };
}

function redirectCopiesBelow(folder: string | undefined, visited: Set<string>): void {
  if (folder === undefined || visited.has(folder) || !usesOwnPackage(folder)) return;
  visited.add(folder);
  redirectOtherCopy(path.join(folder, "package.json"));
  const names = Object.keys(readPackage(folder).dependencies ?? {}).filter((name) => name !== PACKAGE_NAME);
  for (const name of names) redirectCopiesBelow(findPackage(name, folder), visited);
}

/** Node would give TypeScript another meaning or a second instance, and CommonJS another copy of dsshost. */
export function canRunNatively(file: string): boolean {
  const reached = [...sourcesOf([file])];
  const isPlain = ([each, { text }]: (typeof reached)[number]): boolean =>
    !isTypeScript(each) && (isDeclaredEsModule(each) || !text.includes(PACKAGE_NAME));
  if (!reached.every(isPlain)) return false;
  const visited = new Set<string>();
  for (const [each, { packages }] of reached) {
    redirectOtherCopy(each);
    for (const specifier of packages.filter((name) => name.split("/")[0] !== PACKAGE_NAME)) {
      const [name] = splitSpecifier(specifier);
      redirectCopiesBelow(findPackage(name, path.dirname(each)), visited);
    }
  }
  return true;
}

export async function importNatively(file: string): Promise<Loaded> {
  if (isInstalled(file)) redirectCopiesBelow(packageAround(file), new Set());
  const namespace = (await import(pathToFileURL(file).href)) as { default?: unknown };
  const isCommonJs = cache[file] !== undefined && cache[file].exports === namespace.default;
  return { exports: isCommonJs ? namespace.default : namespace, isCommonJs };
}
