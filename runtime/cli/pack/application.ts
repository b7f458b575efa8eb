/** Works out which files and packages some manifests need. */
import { existsSync, realpathSync } from "node:fs";
import path from "node:path";
import { definitionOf } from "../../dss/service/definition.js";
import type { Service } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { sourcesOf } from "../../host/catalog/imports.js";
import { PACKAGE_NAME } from "../../host/catalog/own-package.js";
import { isInstalled } from "../../host/modules/project.js";
import { defaultStateFile } from "../../host/state-store.js";
import { planManifests, slotsOf, stateFileOf, type PlannedRecord } from "../../manifest/plan.js";
import { placeOf } from "../../manifest/problems.js";
import { withIncludes, type ManifestSource } from "../../manifest/source.js";
import { locate } from "../../store/locate.js";
import { findPackage, packageAround, readPackage } from "../../store/packages.js";
import { ENGINE_ID, filesOfScenes } from "./scene-files.js";

/** All paths are absolute. */
export interface Application {
  readonly manifests: readonly string[];
  /** The manifests that those include. */
  readonly includes: readonly string[];
  /** State files, and others that the manifests or their scenes name. */
  readonly data: readonly string[];
  /** The user's modules that export services. */
  readonly modules: readonly string[];
  /** Those, and all that they import or name. */
  readonly code: readonly string[];
  /** The folders of the packages that it needs, by name, apart from dsshost. */
  readonly packages: ReadonlyMap<string, string>;
  /** Which of these it takes services from. */
  readonly servicePackages: readonly string[];
  /** The shipped modules and the entry points, such as "dsshost/ccr", that it uses. */
  readonly shipped: readonly string[];
}

const packageNameIn = (specifier: string): string => specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");

/** The services of the records and those that their policies may create, each with the path that it would have. */
async function instancesOf(records: readonly PlannedRecord[], catalog: Catalog) {
  const instances = records.flatMap((record) => (record.plan ? [{ service: record.plan.service, record }] : []));
  const all: { service: Service; record?: PlannedRecord }[] = [...instances];
  for (const { service, record } of all) {
    for (const [name, { policy, contract }] of Object.entries(slotsOf(service))) {
      if (record?.bindings.has(name) || (policy !== "CreateAlways" && policy !== "UseExistingOrCreate")) continue;
      const created = await catalog.find(contract.id);
      if (created && !all.some((each) => each.service === created)) all.push({ service: created });
    }
  }
  return all;
}

function namedFiles({ partners, source }: PlannedRecord): string[] {
  return partners.flatMap(({ target, entry, line }) => {
    if (target.kind !== "file" || !target.exists) return [];
    if (
      path.resolve(entry.service!.text.replace(/^file:/i, "")) === target.path &&
      /^(\/|file:|\w:)/i.test(entry.service!.text)
    ) {
      const cause = `${entry.service!.text} would not be found on another machine.`;
      throw new Error(`${placeOf(source.name, line)}: ${cause} Write it relative to the manifest.`);
    }
    return [target.path];
  });
}

function includedFiles(sources: readonly ManifestSource[]): string[] {
  const all = withIncludes(sources);
  for (const { name, manifest } of all) {
    const absolute = manifest.includes.find((entry) => /^(\/(?!mountpoint\/)|file:|\w:)/i.test(entry.manifest));
    if (absolute === undefined) continue;
    const cause = `${absolute.manifest} would not be found on another machine.`;
    throw new Error(`${placeOf(name, absolute.line)}: ${cause} Write it relative to the manifest.`);
  }
  return [...new Set(all.flatMap(({ file, includedAt }) => (includedAt === undefined ? [] : file!)))];
}

export async function applicationOf(
  sources: readonly ManifestSource[],
  catalog: Catalog,
  root: string,
): Promise<Application> {
  const given = (await catalog.loadGiven()).flatMap(({ services }) => services);
  for (const { folder } of withIncludes(sources)) catalog.lookIn(folder);
  const records = await planManifests(sources, {
    root,
    system: catalog.system,
    serviceFor: (id) => catalog.serviceFor(id),
  });
  const instances = await instancesOf(records, catalog);
  const unnamedStateOf = ({ service, record }: (typeof instances)[number]): string[] => {
    const file =
      record && stateFileOf(record) ? undefined : defaultStateFile(service, record?.path ?? definitionOf(service).path);
    return file === undefined ? [] : [locate(file, root).path].filter((each) => existsSync(each));
  };
  const scenes = instances
    .filter(({ service }) => service.contract.id === ENGINE_ID)
    .flatMap((engine) => (engine.record && stateFileOf(engine.record)?.path) ?? unnamedStateOf(engine))
    .filter((file) => existsSync(file));
  const data = [
    ...records.flatMap(namedFiles),
    ...instances.flatMap(unnamedStateOf),
    ...(await filesOfScenes(scenes, root)),
  ];

  const needed = new Set([...given, ...instances.map(({ service }) => service)]);
  const packages = new Map<string, string>();
  const [own, shipped] = [[], []] as [string[], string[]];
  for (const { service, origin, file } of catalog.installed()) {
    if (file === undefined || service === undefined || !needed.has(service)) continue;
    if (origin === "shipped") shipped.push(file);
    else if (path.isAbsolute(file) && !file.split(path.sep).includes("node_modules")) own.push(file);
    else {
      const folder = path.isAbsolute(file) ? packageAround(file)! : findPackage(file, root)!;
      packages.set(readPackage(folder).name ?? path.basename(folder), realpathSync(folder));
    }
  }
  const servicePackages = [...packages.keys()];

  const loader = await catalog.importer.loader();
  const resolveAlias = (specifier: string, importer: string): string | undefined => {
    if (packageNameIn(specifier) === PACKAGE_NAME) return undefined;
    const file = loader.locate(specifier, importer);
    const folder = findPackage(packageNameIn(specifier), path.dirname(importer));
    return file === undefined || isInstalled(file) || (folder && file.startsWith(folder + path.sep)) ? undefined : file;
  };
  const code = sourcesOf(own, { withAssets: true, resolveAlias });
  for (const [file, source] of code) {
    for (const specifier of source.packages) {
      const name = packageNameIn(specifier);
      // A module that loaded has all that it needs, so a package that is absent gave it only types.
      const folder = name === PACKAGE_NAME ? undefined : findPackage(name, path.dirname(file));
      if (name === PACKAGE_NAME) shipped.push(specifier);
      if (folder === undefined) continue;
      const other = packages.get(name) ?? folder;
      if (other !== folder) {
        const cure = "Use one version, or make one of its users a package of its own.";
        throw new Error(`${file} imports ${name} from ${folder}, and other code gets it from ${other}. ${cure}`);
      }
      packages.set(name, folder);
    }
  }
  // One that is imported may be started at run time, by its contract.
  const modules = catalog.userModules().flatMap(({ file }) => (existsSync(file) ? realpathSync(file) : []));
  return {
    manifests: sources.map(({ file }) => file!),
    includes: includedFiles(sources),
    data: [...new Set(data)],
    modules: [...new Set(modules.filter((file) => code.has(file)))],
    code: [...code.keys()],
    packages,
    servicePackages,
    shipped,
  };
}
