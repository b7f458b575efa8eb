/** Finds the file that an import names, as the project's compiler and Node would. */
import { realpathSync, statSync } from "node:fs";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Jiti } from "jiti";
import { messageOf } from "../../dss/contract/fault.js";
import { findPackage, readPackage } from "../../store/packages.js";
import { exportedPaths, ownPaths, splitSpecifier } from "./package-maps.js";
import { conditionsOf, isInstalled, isTypeScript, type Project } from "./project.js";

const SOURCE_ENDINGS = [".ts", ".tsx", ".mts", ".cts"];
const SCRIPT_ENDINGS = [".js", ".mjs", ".cjs"];

export function realFile(file: string): string | undefined {
  try {
    return statSync(file, { throwIfNoEntry: false })?.isFile() ? realpathSync(file) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * TypeScript names a module by the file that it would be compiled to, or with no ending at all. To a TypeScript
 * importer the source comes first, since the output beside it may be stale.
 */
export function completePath(named: string, importer: string): string | undefined {
  const sources = /\.[cm]?jsx?$/.test(named) ? ["ts", "tsx"].map((ending) => named.replace(/jsx?$/, ending)) : [];
  const [first, endings] = isTypeScript(importer)
    ? [
        [...sources, named],
        [...SOURCE_ENDINGS, ...SCRIPT_ENDINGS],
      ]
    : [
        [named, ...sources],
        [...SCRIPT_ENDINGS, ...SOURCE_ENDINGS],
      ];
  const completed = [named, path.join(named, "index")].flatMap((stem) =>
    [...endings, ".json"].map((end) => stem + end),
  );
  for (const candidate of [...first, ...completed]) {
    const file = realFile(candidate);
    if (file !== undefined) return file;
  }
  return undefined;
}

export interface Importing {
  readonly importer: string;
  readonly project: Project;
  /** Which entry of a package's `exports` applies. */
  readonly condition: "import" | "require";
}

const isPath = (specifier: string): boolean => /^\.\.?(?:[\\/]|$)/.test(specifier) || path.isAbsolute(specifier);

/** Serves the importer's own package and linked ones, whose package.json may change. */
function throughUsersPackages(specifier: string, { importer, project, condition }: Importing): string | undefined {
  if (isInstalled(importer)) return undefined;
  const conditions = conditionsOf(condition, project.options);
  const [own] = ownPaths(specifier, importer, conditions);
  if (own !== undefined) return completePath(own, importer);
  const [name, subpath] = splitSpecifier(specifier);
  const home = findPackage(name, path.dirname(importer));
  const [linked] = home === undefined || isInstalled(home) ? [] : exportedPaths(home, subpath, conditions);
  return linked && (realFile(linked) ?? completePath(linked, linked));
}

function throughPackages(jiti: Jiti, specifier: string, { importer, project, condition }: Importing) {
  const conditions = conditionsOf(condition, project.options);
  try {
    const found = jiti.esmResolve(specifier, { parentURL: pathToFileURL(importer), conditions });
    const file = found.startsWith("file:") ? fileURLToPath(found) : found;
    return specifier.startsWith("#") ? completePath(file, importer) : realFile(file);
  } catch (error) {
    const { code } = error as { code?: string };
    if (code !== "MODULE_NOT_FOUND" && code !== "ERR_MODULE_NOT_FOUND") throw error;
    return undefined;
  }
}

/** `imports` in package.json may name the compiled form of a source, which Node reports as missing. */
function sourceBehind(require: NodeJS.Require, specifier: string, importer: string): string | undefined {
  try {
    return require.resolve(specifier);
  } catch (error) {
    const missing = /^Cannot find module '(.+?)'/.exec(messageOf(error))?.[1];
    return missing !== undefined && path.isAbsolute(missing) ? completePath(missing, importer) : undefined;
  }
}

/** The real path, or undefined if there is no such file. */
export function resolveImport(
  { jiti, require }: { jiti: Jiti; require: NodeJS.Require },
  specifier: string,
  importing: Importing,
): string | undefined {
  const { importer, project } = importing;
  if (specifier.startsWith("file:")) return completePath(fileURLToPath(specifier), importer);
  if (isPath(specifier)) {
    const named = path.resolve(path.dirname(importer), specifier);
    // A folder with a package.json names its main file there, but a file of the same name comes first.
    const isPackage = realFile(path.join(named, "package.json")) !== undefined && !realFile(`${named}.js`);
    const { main } = isPackage ? readPackage(named) : {};
    const entry = typeof main === "string" ? path.join(named, main) : undefined;
    return (entry && (realFile(entry) ?? completePath(entry, entry))) ?? completePath(named, importer);
  }
  for (const alias of project.aliases?.(specifier) ?? []) {
    const file = completePath(path.normalize(alias), importer);
    if (file !== undefined && !/\.d\.[cm]?ts$/.test(file)) return file;
  }
  return (
    throughUsersPackages(specifier, importing) ??
    throughPackages(jiti, specifier, importing) ??
    sourceBehind(require, specifier, importer)
  );
}
