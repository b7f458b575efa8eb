/** Carries what tsconfig.json and package.json say about the user's code into a tarball, so that it means the same there. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { sourcesOf } from "../../host/catalog/imports.js";
import { isInstalled, isTypeScript, projectOf } from "../../host/modules/project.js";
import { completePath } from "../../host/modules/resolver.js";
import { compilerOptionsFor, EMIT_OPTIONS } from "../../host/modules/typescript.js";
import { packageAround, readPackage } from "../../store/packages.js";
import type { Entries } from "./archive.js";

const json = (value: object): { text: string } => ({ text: `${JSON.stringify(value, null, 2)}\n` });

const filesOf = (entries: Entries): [place: string, file: string][] =>
  [...entries].flatMap(([place, entry]) => ("file" in entry ? [[place, entry.file]] : []));

/** The folder of the package.json that a file needs, if it says more than the packed package's own `type`. */
export function packageNeededBy(file: string, packedType: string | undefined): string | undefined {
  const home = packageAround(file);
  if (home === undefined) return undefined;
  const { type, imports, exports } = readPackage(home);
  return type !== packedType || imports !== undefined || exports !== undefined ? home : undefined;
}

/** Only the fields that decide how modules load. Its `dsshost` has its CommonJS files given the running copy. */
export function packageEntry(home: string): { text: string } {
  const { name, type, imports, exports } = readPackage(home);
  return json({ name, type, imports, exports, dsshost: {} });
}

export const needsCompiler = (entries: Entries): boolean =>
  filesOf(entries).some(
    ([, file]) => isTypeScript(file) && compilerOptionsFor(file, readFileSync(file, "utf8"), projectOf(file)),
  );

/** Gives each folder of TypeScript a tsconfig.json that stands alone, since what the real one extends is not packed. */
export function addCompilerOptions(entries: Entries): void {
  const files = filesOf(entries);
  const places = new Map(files.map(([place, file]) => [file, place]));
  const configs = new Map<string, { options: string; paths: Record<string, string[]> }>();
  for (const [place, file] of files.filter(([, each]) => isTypeScript(each) && !isInstalled(each))) {
    const { options, aliases } = projectOf(file);
    if (options === undefined) continue;
    const kept = JSON.stringify(options, [...EMIT_OPTIONS, "module", "customConditions"]);
    const folder = path.posix.dirname(place);
    if (!configs.has(folder)) configs.set(folder, { options: kept, paths: {} });
    const config = configs.get(folder)!;
    if (config.options !== kept) {
      throw new Error(`${file} has other compiler options than a file beside it. Move it to a folder of its own.`);
    }
    const resolveAlias = (specifier: string, importer: string): undefined => {
      const targets = importer === file ? (aliases?.(specifier) ?? []) : [];
      const target = targets.flatMap((each) => places.get(completePath(path.normalize(each), file) ?? "") ?? [])[0];
      if (target !== undefined) config.paths[specifier] = [`./${path.posix.relative(folder, target)}`];
    };
    sourcesOf([file], { resolveAlias });
  }
  for (const [folder, { options, paths }] of configs) {
    entries.set(`${folder}/tsconfig.json`, json({ compilerOptions: { ...(JSON.parse(options) as object), paths } }));
  }
}
