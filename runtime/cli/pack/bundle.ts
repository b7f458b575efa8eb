/** The packages that go inside a tarball, laid out so that each import finds the version that it finds here. */
import { readdirSync } from "node:fs";
import path from "node:path";
import { sourcesOf } from "../../host/catalog/imports.js";
import { entryPoints, PACKAGE_NAME } from "../../host/catalog/own-package.js";
import { isTypeScript } from "../../host/modules/project.js";
import { codeRoot, packageFolder } from "../../store/package-files.js";
import { findPackage, readPackage, type PackageFile } from "../../store/packages.js";
import type { Entries } from "./archive.js";
import { needsCompiler } from "./project-files.js";

/** What only an editor or a debugger reads. */
const IDLE_FILE = /\.(d\.[cm]?ts|[cm]?[jt]s\.map|tsbuildinfo)$/;
const IDLE_FOLDER = /^(tests?|docs?|examples?|benchmarks?|coverage)$/;

/** The files in and below a folder, relative to it and with forward slashes. No dotfiles, and no other packages. */
export function filesIn(folder: string, prefix = ""): string[] {
  return readdirSync(path.join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    if (entry.isDirectory()) return filesIn(folder, `${prefix}${entry.name}/`);
    return entry.isFile() ? [prefix + entry.name] : [];
  });
}

/** This package without the dependencies, such as a physics engine, that only services which are not used need. */
function ownPackageFor(used: readonly string[], withCompiler: boolean): PackageFile {
  const own = readPackage(packageFolder);
  const entries = new Map(entryPoints());
  const starts = [path.join(codeRoot, "runtime/cli/main.js"), ...used.map((each) => entries.get(each) ?? each)];
  const reached = [...sourcesOf(starts, { withAssets: true }).values()];
  const further = reached.flatMap(({ packages }) =>
    packages.filter((each) => entries.has(each) && !used.includes(each)),
  );
  if (further.length > 0) return ownPackageFor([...new Set([...used, ...further])], withCompiler);
  // By any mention, since some are loaded in ways that do not look like an import.
  const isNeeded = ([name]: [string, string]): boolean =>
    name === "typescript"
      ? withCompiler
      : reached.some(({ text }) => text.includes(`"${name}"`) || text.includes(`"${name}/`));
  const needed = (ranges = {}) => Object.fromEntries(Object.entries<string>(ranges).filter(isNeeded));
  return { ...own, dependencies: needed(own.dependencies), optionalDependencies: needed(own.optionalDependencies) };
}

function filesOf(folder: string, { files }: PackageFile): string[] {
  const top = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !/^(\.|node_modules$)/.test(name));
  // A clone of dsshost has far more in it than the package.
  const isWanted = (name: string, isFolder: boolean): boolean =>
    !(isFolder && IDLE_FOLDER.test(name)) && (folder !== packageFolder || name === "LICENSE" || files!.includes(name));
  return top
    .filter((entry) => isWanted(entry.name, entry.isDirectory()))
    .flatMap((entry) => (entry.isDirectory() ? filesIn(folder, `${entry.name}/`) : entry.isFile() ? entry.name : []))
    .filter((file) => !IDLE_FILE.test(file));
}

/** Whether a package, or one that it depends on, is run from its TypeScript source. */
function mayNeedCompiler(folders: Iterable<string>): boolean {
  const reached = new Set(folders);
  for (const folder of reached) {
    const { main, exports, dsshost, dependencies = {} } = readPackage(folder);
    if (/(?<!\.d)\.[cm]?tsx?"/.test(JSON.stringify([main, exports, dsshost]))) return true;
    if (dsshost !== undefined && filesOf(folder, {}).some(isTypeScript)) return true;
    for (const name of Object.keys(dependencies).filter((each) => each !== PACKAGE_NAME)) {
      reached.add(findPackage(name, folder) ?? folder);
    }
  }
  return false;
}

/** Adds dsshost, the packages, and all that they depend on. Gives the names of those at the top. */
export function bundle(entries: Entries, packages: ReadonlyMap<string, string>, used: readonly string[]): string[] {
  const direct = [[PACKAGE_NAME, packageFolder] as const, ...packages];
  /** The folder here, by its place in the tarball. */
  const placed = new Map(direct.map(([name, folder]) => [`node_modules/${name}`, folder]));
  const nearest = (name: string, from: string): string | undefined =>
    placed.get(path.posix.join(from, "node_modules", name)) ??
    (from === "." ? undefined : nearest(name, path.posix.dirname(from)));

  const withCompiler = needsCompiler(entries) || mayNeedCompiler(packages.values());
  for (const [place, folder] of placed) {
    const description = folder === packageFolder ? ownPackageFor(used, withCompiler) : readPackage(folder);
    for (const file of filesOf(folder, description)) entries.set(`${place}/${file}`, { file: path.join(folder, file) });
    if (folder === packageFolder) {
      entries.set(`${place}/package.json`, { text: JSON.stringify({ ...description, scripts: undefined }, null, 2) });
    }
    const { dependencies = {}, optionalDependencies = {}, peerDependencies, peerDependenciesMeta } = description;
    const peers = Object.keys(peerDependencies ?? {}).filter((name) => !peerDependenciesMeta?.[name]?.optional);
    for (const name of [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers]) {
      const found = name === PACKAGE_NAME ? packageFolder : findPackage(name, folder);
      if (found === undefined && name in dependencies && !(name in optionalDependencies)) {
        throw new Error(`${description.name} needs ${name}, which is not installed. Run npm install.`);
      }
      const visible = nearest(name, place);
      if (found === undefined || visible === found) continue;
      placed.set(`${visible === undefined ? "" : `${place}/`}node_modules/${name}`, found);
    }
  }
  return direct.map(([name]) => name);
}
