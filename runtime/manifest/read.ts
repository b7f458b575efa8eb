/** Reads manifests along with all that they include, and hands each its parameters. Nothing here rejects. */
import path from "node:path";
import { nearest } from "../data/nearest.js";
import { messageOf } from "../dss/contract/fault.js";
import { explain } from "../store/file-errors.js";
import { followLinks } from "../store/replace-file.js";
import type { IncludeEntry } from "./directives.js";
import { findFile, mountedPath } from "./file-reference.js";
import { literal, type ParameterEntry, type ParameterMode } from "./parameters.js";
import { MAX_RECORDS, parseManifest, unreadable, type Manifest, type ManifestContext } from "./parse.js";
import { didYouMean, fatal, isFatal, placeOf, warning } from "./problems.js";
import { locateArgument, readManifestFile, withIncludes, type ManifestPlace, type ManifestSource } from "./source.js";

export const MAX_INCLUDES = 1000;
export const MAX_INCLUDE_DEPTH = 16;
const MAX_INCLUDED_MIB = 16;

/** Values for the parameters of the manifests that are named, by name. */
export type ParameterValues = Readonly<Record<string, string | number | boolean>>;

export interface ReadOptions {
  /** The node's root. */
  readonly root: string;
  /** An included manifest gets none of these, except through an `<Argument>`. */
  readonly parameters?: ParameterValues;
  /** Default: `local`. */
  readonly mode?: ParameterMode;
  /** Why a file may not be included, if it may not. The reason must not tell whether the file exists. */
  readonly refusalOf?: (file: string) => Promise<string | undefined> | string | undefined;
}

/** A manifest on the way from the named one to an include. */
interface Ancestor extends ManifestPlace {
  /** The same for all names of one file. */
  readonly identity: string;
  readonly prefix: string;
  readonly includedAt?: string;
}

function noSuchParameter(name: string, owner: string, declared: readonly ParameterEntry[]): string {
  const names = [...new Set(declared.map((each) => each.name))];
  const known = names.length === 0 ? " It declares none." : ` It has ${names.join(", ")}.`;
  return `${owner} has no parameter ${name}.${didYouMean(nearest(name, names)) || `${known} Declare it, or leave it out.`}`;
}

const orEnvironment = ({ variable }: ParameterEntry): string =>
  variable === undefined ? "" : `, or set the environment variable ${variable}`;

/** Follows the includes of one named manifest, within one budget. */
class IncludeReader {
  private includes = 0;
  private records = 0;
  private bytes = 0;
  private isSpent = false;

  constructor(private readonly options: ReadOptions) {}

  /** `chain` ends with the manifest itself. */
  async follow(manifest: Manifest, chain: readonly Ancestor[]): Promise<ManifestSource> {
    const { name, folder, file, includedAt } = chain.at(-1)!;
    const includes: ManifestSource[] = [];
    this.records += manifest.records.length;
    for (const entry of manifest.includes) {
      if (this.isSpent) break;
      try {
        includes.push(await this.include(entry, manifest, chain));
      } catch (failure) {
        manifest.problems.push(fatal(entry.line, `${entry.manifest} cannot be included. ${messageOf(failure)}`));
      }
    }
    return { name, folder, file, includedAt, manifest, includes };
  }

  private async include(entry: IncludeEntry, parent: Manifest, chain: readonly Ancestor[]): Promise<ManifestSource> {
    const { root, mode = "local" } = this.options;
    const outer = chain.at(-1)!;
    this.limit(++this.includes, MAX_INCLUDES, "includes");
    this.limit(chain.length, MAX_INCLUDE_DEPTH, "levels of includes");
    // Before the search too, whose messages may name files that the caller must not learn of.
    const mounted = mountedPath(entry.manifest);
    await this.confine(
      path.resolve(mounted === undefined ? outer.folder : root, (mounted ?? entry.manifest).replaceAll("\\", "/")),
    );
    const found = findFile(entry.manifest, outer.folder, root);
    await this.confine(found.path);
    if (found.note !== undefined) parent.problems.push(warning(entry.line, found.note));

    const relative = path.relative(outer.folder, found.path);
    const name = path.isAbsolute(relative) ? relative : path.join(path.dirname(outer.name), relative);
    const content = await readManifestFile(found);
    const identity = followLinks(found.path);
    const start = chain.findIndex((each) => each.identity === identity);
    if (start >= 0) {
      const circle = [...chain.slice(start).map((each) => each.name), name].join(" includes ");
      throw new Error(`That makes a circle: ${circle}. Remove one of these includes.`);
    }
    this.limit((this.bytes += content.length) / 2 ** 20, MAX_INCLUDED_MIB, "MiB of included text");

    const prefix = outer.prefix + entry.prefix;
    const given = new Map(entry.arguments.map(({ name, value }) => [name, value]));
    const manifest = parseManifest(content, { given, mode, prefix });
    this.limit(this.records + manifest.records.length, MAX_RECORDS, "records");
    if (manifest.readable) checkArguments(entry, parent, manifest);
    else manifest.problems.splice(0, 1, fatal(manifest.problems[0]!.line, manifest.problems[0]!.message));
    const includedAt = [placeOf(outer.name, entry.line), outer.includedAt ?? []].flat().join(", ");
    const folder = path.dirname(found.path);
    return this.follow(manifest, [...chain, { name, folder, file: found.path, identity, prefix, includedAt }]);
  }

  private async confine(file: string): Promise<void> {
    const refusal = await this.options.refusalOf?.(file);
    if (refusal !== undefined) throw new Error(refusal);
  }

  private limit(count: number, limit: number, what: string): void {
    if (count <= limit) return;
    this.isSpent = true;
    throw new Error(`That would pass the limit of ${limit} ${what} in all. Include less, or use several nodes.`);
  }
}

function checkArguments(entry: IncludeEntry, { problems }: Manifest, { parameters }: Manifest): void {
  for (const { name, line } of entry.arguments) {
    if (parameters.some((each) => each.name === name)) continue;
    problems.push(fatal(line, noSuchParameter(name, entry.manifest, parameters)));
  }
  for (const parameter of parameters.filter(({ isMissing }) => isMissing)) {
    const cure = `Add <Argument Name="${parameter.name}">…</Argument> to this include${orEnvironment(parameter)}.`;
    problems.push(fatal(entry.line, `${entry.manifest} needs a value for its parameter ${parameter.name}. ${cure}`));
  }
}

/** A manifest whose content is at hand. Its includes are read from their files. */
export function composeManifest(
  place: ManifestPlace,
  content: Uint8Array | string,
  options: ReadOptions,
): Promise<ManifestSource> {
  const { mode = "local", parameters = {} } = options;
  const given = new Map(Object.entries(parameters).map(([name, value]) => [name, literal(String(value))]));
  const context: ManifestContext = { given, mode, prefix: "" };
  const manifest = parseManifest(content, context);
  for (const parameter of manifest.parameters.filter(({ isMissing }) => isMissing)) {
    const cure =
      mode === "remote"
        ? "Give it a Default, since /manifestloader passes no parameters."
        : `Give it with --param ${parameter.name}=…${orEnvironment(parameter)}, or add a Default.`;
    const report = mode === "draft" ? warning : fatal;
    manifest.problems.push(report(parameter.line, `The parameter ${parameter.name} has no value. ${cure}`));
  }
  const identity = place.file === undefined ? place.name : followLinks(place.file);
  return new IncludeReader(options).follow(manifest, [{ ...place, identity, prefix: "" }]);
}

async function readManifest(name: string, options: ReadOptions): Promise<ManifestSource> {
  try {
    const found = locateArgument(name, options.root);
    const place = { name, folder: path.dirname(found.path), file: found.path };
    return await composeManifest(place, await readManifestFile(found), options);
  } catch (failure) {
    return { name, folder: options.root, manifest: unreadable(explain(failure)), includes: [] };
  }
}

/** Manifests that are named together. Each of `options.parameters` must be declared by one of them. */
export async function readManifests(names: readonly string[], options: ReadOptions): Promise<ManifestSource[]> {
  const sources: ManifestSource[] = [];
  for (const name of names) sources.push(await readManifest(name, options));
  if (sources.some(({ manifest }) => !manifest.readable)) return sources;
  const declared = sources.flatMap(({ manifest }) => manifest.parameters);
  const blamed = (sources.find(({ manifest }) => manifest.parameters.length > 0) ?? sources[0])?.manifest;
  for (const name of Object.keys(options.parameters ?? {})) {
    if (declared.some((each) => each.name === name)) continue;
    const inner = withIncludes(sources).find(({ manifest }) => manifest.parameters.some((each) => each.name === name));
    const message =
      inner === undefined
        ? noSuchParameter(name, "This manifest", declared)
        : `Only the included ${inner.name} has a parameter ${name}. Declare it here too, and pass it on as an <Argument>.`;
    blamed?.problems.push(fatal(blamed.parameters[0]?.line ?? blamed.line, message));
  }
  return sources;
}

/** Whether a mistake in a parameter or an include keeps all of them from starting. */
export const hasFatalProblem = (sources: readonly ManifestSource[]): boolean =>
  withIncludes(sources).some(({ manifest }) => manifest.problems.some(isFatal));
