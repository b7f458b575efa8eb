/** Finds the modules that may hold services, without running any. What cannot be read is reported and hides nothing. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import path from "node:path";
import { locateArgument } from "../../manifest/source.js";
import { explain } from "../../store/file-errors.js";
import { codeRoot } from "../../store/package-files.js";
import { findPackage, type PackageFile } from "../../store/packages.js";
import { PACKAGE_NAME } from "./own-package.js";

export interface ModuleEntry {
  readonly file: string;
  /** The contract that an index says it implements. Without one, only loading it tells. */
  readonly contractId?: string;
}

/** Takes "file: cause". */
export type Report = (failure: string) => void;

const INDEX = "services.json";
const MODULE = /\.[cm]?[jt]s$/;
const NOT_A_SERVICE = /\.(d|test|spec|bench|view)\.[cm]?[jt]s$/;
const SKIPPED_FOLDERS = new Set(["node_modules", "test", "tests", "__tests__"]);

const isFolder = (file: string): boolean => existsSync(file) && statSync(file).isDirectory();
const readJson = (file: string): unknown => JSON.parse(readFileSync(file, "utf8").replace(/^\uFEFF/, ""));
const namesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter((name) => !name.startsWith("."))
    .sort();

function guarded<T>(file: string, report: Report, read: () => T[]): T[] {
  try {
    return read();
  } catch (failure) {
    report(`${file}: ${explain(failure)}`);
    return [];
  }
}

/** A declaration is a path, a list of paths, or a map from contract identifier to path. */
function declared(declaration: unknown, folder: string, report: Report): ModuleEntry[] {
  const isMap = typeof declaration === "object" && declaration !== null && !Array.isArray(declaration);
  const pairs = isMap ? Object.entries(declaration) : [declaration].flat().map((each) => [undefined, each] as const);
  return pairs.flatMap(([contractId, reference]: readonly [string | undefined, unknown]) => {
    if (typeof reference !== "string") {
      throw new Error('Declare services as { "<contract identifier>": "./module.js" }, or as a list of paths.');
    }
    const file = path.resolve(folder, reference);
    return contractId === undefined && isFolder(file) ? modulesIn(file, report) : [{ file, contractId }];
  });
}

/** The modules in a folder and below it. A folder with an index is taken at its word. */
export function modulesIn(folder: string, report: Report, visited = new Set<string>()): ModuleEntry[] {
  const index = path.join(folder, INDEX);
  return guarded(existsSync(index) ? index : folder, report, () => {
    const real = realpathSync(folder);
    if (visited.has(real)) return [];
    visited.add(real);
    if (existsSync(index)) return declared(readJson(index), folder, report);
    const names = namesIn(folder);
    return names.flatMap((name) => {
      const file = path.join(folder, name);
      if (isFolder(file)) return SKIPPED_FOLDERS.has(name) ? [] : modulesIn(file, report, visited);
      const isCompiled = name.endsWith("js") && names.includes(name.replace(/js$/, "ts"));
      return MODULE.test(name) && !NOT_A_SERVICE.test(name) && !isCompiled ? [{ file }] : [];
    });
  });
}

function packageAt(folder: string): PackageFile | undefined {
  try {
    return (readJson(path.join(folder, "package.json")) as PackageFile | null) ?? undefined;
  } catch {
    // Then it is no package, and declares nothing.
    return undefined;
  }
}

function declaredBy(folder: string, report: Report): ModuleEntry[] | undefined {
  const services = packageAt(folder)?.dsshost?.services;
  if (services === undefined) return undefined;
  return guarded(path.join(folder, "package.json"), report, () => declared(services, folder, report));
}

/** Every node_modules in which Node would look from the root, the nearest first. */
function packageFolders(root: string): string[] {
  const parent = path.dirname(root);
  return [path.join(root, "node_modules"), ...(parent === root ? [] : packageFolders(parent))].filter(isFolder);
}

/** What one /d argument stands for: a module, a folder or an installed package. */
export function givenModules(argument: string, root: string, report: Report): ModuleEntry[] {
  return guarded(argument, report, () => {
    const { path: file, exists } = locateArgument(argument, root);
    if (exists && isFolder(file)) return declaredBy(file, report) ?? modulesIn(file, report);
    if (/\.dll$/i.test(file))
      throw new Error("A .NET assembly cannot run here. Port it, and give the .ts or .js module.");
    if (exists && MODULE.test(file)) return [{ file }];
    if (exists) throw new Error("This is not a module. Give a .ts or .js file, a folder or a package.");

    const installed = packageFolders(root).map((folder) => path.join(folder, argument));
    const folder = argument.startsWith(".") ? undefined : installed.find(isFolder);
    if (folder === undefined) throw new Error("There is no such file, folder or installed package. Correct the name.");
    // Without a declaration it is imported by its name, which gives its main module.
    return declaredBy(folder, report) ?? [{ file: argument }];
  });
}

export function rootModules(root: string, report: Report): ModuleEntry[] {
  const folder = path.join(root, "services");
  return isFolder(folder) && packageAt(root)?.name !== PACKAGE_NAME ? modulesIn(folder, report) : [];
}

export function packageModules(root: string, report: Report): ModuleEntry[] {
  const packages = new Map<string, string>();
  for (const folder of packageFolders(root)) {
    const scoped = (scope: string): string[] => namesIn(path.join(folder, scope)).map((name) => `${scope}/${name}`);
    const names = guarded(folder, report, () =>
      namesIn(folder).flatMap((name) => (name[0] === "@" ? scoped(name) : name)),
    );
    for (const name of names) if (!packages.has(name)) packages.set(name, path.join(folder, name));
  }
  const folders = new Set(
    [...packages.values()].filter((folder) => packageAt(folder)?.dsshost?.services !== undefined),
  );
  // pnpm hides a package's dependencies from the root, where npm would have hoisted them.
  for (const folder of folders) {
    for (const name of Object.keys(packageAt(folder)?.dependencies ?? {}).filter((each) => !packages.has(each))) {
      const found = findPackage(name, realpathSync(folder));
      if (found !== undefined && packageAt(found)?.dsshost?.services !== undefined) folders.add(found);
    }
  }
  return [...folders].flatMap((folder) => declaredBy(folder, report) ?? []);
}

export function shippedModules(report: Report): ModuleEntry[] {
  const folder = path.join(codeRoot, "services");
  const groups = isFolder(folder) ? namesIn(folder).map((name) => path.join(folder, name)) : [];
  return groups.filter((group) => existsSync(path.join(group, INDEX))).flatMap((group) => modulesIn(group, report));
}
