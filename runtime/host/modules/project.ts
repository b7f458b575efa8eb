/** What the tsconfig.json and the package.json around a file say about its meaning. */
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import type * as GetTsconfig from "get-tsconfig";
import { messageOf } from "../../dss/contract/fault.js";
import { findPackage, foldersUpFrom, packageAround, readPackage } from "../../store/packages.js";
import { ownPaths } from "./package-maps.js";

export type CompilerOptions = GetTsconfig.TsConfigJson.CompilerOptions;

export interface Project {
  /** Absent if no tsconfig.json governs the file. */
  readonly options?: CompilerOptions;
  /** The tsconfig.json that was found, and those that it extends or refers to. */
  readonly configFiles: readonly string[];
  /** The paths that `paths`, `baseUrl` and `outDir` give for a specifier. */
  readonly aliases?: (specifier: string) => string[];
  /** Why the tsconfig.json cannot be read. */
  readonly failure?: string;
}

const NO_PROJECT: Project = { configFiles: [] };
const getTsconfig = () => createRequire(import.meta.url)("get-tsconfig") as typeof GetTsconfig;

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);
export const isInstalled = (file: string): boolean => file.split(path.sep).includes("node_modules");

/** A solution's tsconfig.json holds no files itself, and refers to the projects that do. */
function configFor(
  file: string,
  configFile: string,
  reads: Map<string, string>,
  visited = new Set<string>(),
): GetTsconfig.TsConfigResult | undefined {
  if (visited.has(configFile)) return undefined;
  visited.add(configFile);
  const { parseTsconfig, createFilesMatcher } = getTsconfig();
  const own = { path: configFile, config: parseTsconfig(configFile, reads) };
  const { references = [] } = own.config;
  const isNearest = visited.size === 1;
  if ((isNearest && references.length === 0) || createFilesMatcher(own)(file)) return own;
  for (const reference of references) {
    const named = path.resolve(path.dirname(configFile), reference.path);
    const referred = named.endsWith(".json") ? named : path.join(named, "tsconfig.json");
    const found = existsSync(referred) ? configFor(file, referred, reads, visited) : undefined;
    if (found !== undefined) return found;
  }
  return isNearest ? own : undefined;
}

/** Fills in the defaults that depend on other options, or on the version of the project's compiler. */
function withDefaults(options: CompilerOptions, folder: string): CompilerOptions {
  if (options.useDefineForClassFields !== undefined) return options;
  const compiler = findPackage("typescript", folder);
  const defaultsToEs5 = compiler !== undefined && parseInt(readPackage(compiler).version ?? "") < 6;
  const target =
    options.target ?? (defaultsToEs5 && !/^node(\d\d|next)$/i.test(options.module ?? "") ? "es5" : "esnext");
  return { ...options, useDefineForClassFields: !/^es(\d|201\d|202[01])$/i.test(target) };
}

/** Which entries of a package's `exports` and `imports` apply. */
export const conditionsOf = (condition: "import" | "require", options: CompilerOptions | undefined): string[] => [
  "node",
  condition,
  "module-sync",
  ...(options?.customConditions ?? []),
];

/** Where package.json leads to a file in `outDir`, the compiler means its source. The output may be stale or absent. */
function sourcesBehindOutput(specifier: string, file: string, options: CompilerOptions, folder: string): string[] {
  if (options.outDir === undefined) return [];
  const outDir = path.resolve(folder, options.outDir) + path.sep;
  const condition = importStyleOf(file, { options, configFiles: [] }) === "commonjs" ? "require" : "import";
  const roots = options.rootDir === undefined ? [".", "src"] : [options.rootDir];
  return ownPaths(specifier, file, conditionsOf(condition, options))
    .filter((output) => output.startsWith(outDir) && /\.[cm]?js$/.test(output))
    .map((output) => output.slice(outDir.length).replace(/js$/, "ts"))
    .flatMap((source) => roots.map((root) => path.resolve(folder, root, source)));
}

/** An installed package is never governed by the tsconfig.json of the project that installed it. */
export function nearestConfig(file: string): string | undefined {
  const folders = foldersUpFrom(path.dirname(file));
  const boundary = folders.findIndex((folder) => path.basename(folder) === "node_modules");
  const candidates = folders.slice(0, boundary < 0 ? undefined : boundary);
  return candidates.map((folder) => path.join(folder, "tsconfig.json")).find((each) => existsSync(each));
}

/** Reads the settings anew at each call. */
export function projectOf(file: string): Project {
  const nearest = nearestConfig(file);
  if (nearest === undefined) return NO_PROJECT;
  // The keys of get-tsconfig's cache are the only record of the files that it has read.
  const reads = new Map<string, string>();
  const configFiles = (): string[] => {
    const read = [...reads.keys()].flatMap((key) => /^readFileSync:(.+):utf8$/.exec(key)?.[1] ?? []);
    return [...new Set([nearest, ...read.map((each) => path.normalize(each))])];
  };
  try {
    const found = configFor(file, nearest, reads)!;
    const folder = path.dirname(found.path);
    const options = withDefaults(found.config.compilerOptions ?? {}, folder);
    const matchPaths = getTsconfig().createPathsMatcher(found);
    return {
      options,
      configFiles: configFiles(),
      aliases: (specifier) => [
        ...(matchPaths?.(specifier) ?? []),
        ...sourcesBehindOutput(specifier, file, options, folder),
      ],
    };
  } catch (error) {
    return { configFiles: configFiles(), failure: `${nearest} cannot be read: ${messageOf(error)}` };
  }
}

/** Whether Node takes the file, or the JavaScript that it compiles to, for an ES module without looking inside. */
export function isDeclaredEsModule(file: string): boolean {
  if (/\.[cm][jt]sx?$/.test(file)) return /\.m[jt]sx?$/.test(file);
  const home = packageAround(file);
  return home !== undefined && readPackage(home).type === "module";
}

/**
 * How a file's `import` works.
 * - `node`: as in Node, where the default of a CommonJS module is all of `module.exports`.
 * - `commonjs`: as the `require` that it is compiled to.
 * - `bundler`: with ES conditions, but the default of a compiled ES module is its `exports.default`.
 * - `loose`: there is no tsconfig.json to say.
 */
export type ImportStyle = "node" | "commonjs" | "bundler" | "loose";

export function importStyleOf(file: string, { options }: Project): ImportStyle {
  if (/\.c[jt]sx?$/.test(file)) return "commonjs";
  if (!isTypeScript(file)) return isDeclaredEsModule(file) ? "node" : "loose";
  if (options === undefined) return "loose";
  if (/^node(\d\d|next)$/i.test(options.module ?? "")) return isDeclaredEsModule(file) ? "node" : "commonjs";
  return /^commonjs$/i.test(options.module ?? "") && !file.endsWith(".mts") ? "commonjs" : "bundler";
}

/** How a file's `import()` works. Only TypeScript's `module: commonjs` turns it into `require`. */
export function dynamicImportStyleOf(file: string, project: Project, hasEsSyntax: boolean): ImportStyle {
  if (!isTypeScript(file) && !hasEsSyntax) return "node";
  return /^node(\d\d|next)$/i.test(project.options?.module ?? "") ? "node" : importStyleOf(file, project);
}
