/** Packs manifests with all that they need. What `check` would fail is not packed. */
import { realpathSync, statSync } from "node:fs";
import path from "node:path";
import { isCode } from "../../host/catalog/imports.js";
import { PACKAGE_NAME } from "../../host/catalog/own-package.js";
import { isFile, manifestNamed } from "../../host/installation.js";
import { visibleSegments } from "../../host/mounted-files.js";
import { isError, placeOf } from "../../manifest/problems.js";
import { readManifests, type ParameterValues } from "../../manifest/read.js";
import { locateArgument } from "../../manifest/source.js";
import { checkSources } from "../../node/check.js";
import { packageFolder } from "../../store/package-files.js";
import { command, EXIT, UsageError } from "../command.js";
import { catalogFor, INSTALLED_OPTIONS, PARAMETER_OPTIONS, parametersOf, rootFolder } from "../node-options.js";
import { text, type Arguments } from "../options.js";
import { complain, divertConsole, print, printable } from "../output.js";
import { applicationOf, type Application } from "../pack/application.js";
import { writeArchive, type Entries } from "../pack/archive.js";
import { bundle, filesIn } from "../pack/bundle.js";
import { addCompilerOptions, packageEntry, packageNeededBy } from "../pack/project-files.js";
import type { Packed } from "../pack/packed.js";
import { foldersUpFrom, packageAround, readPackage } from "../../store/packages.js";

const OPTIONS = {
  manifest: { aliases: ["m"], value: text("FILE", "a manifest"), repeatable: true, help: "Pack this one too" },
  out: { aliases: ["o"], value: text("FILE", "a .tgz file"), help: "The tarball (default: NAME-VERSION.tgz)" },
  name: {
    value: text("NAME", "a package's name"),
    help: "Of the package and its command (default: your project's, or the manifest's)",
  },
  include: {
    value: text("PATH", "a file or a folder"),
    repeatable: true,
    help: "More data, such as what a service opens by itself",
  },
  thin: { help: "Leave dsshost and other packages for npm to fetch" },
  pack: { aliases: ["p"], help: "Accepted for the original's sake" },
  ...PARAMETER_OPTIONS,
  ...INSTALLED_OPTIONS,
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

const SHIPPED_MANIFESTS = path.join(packageFolder, "manifests");

const isTarball = (file: string): boolean => /\.(tgz|tar\.gz)$/i.test(file);
const slashed = (from: string, file: string): string => path.relative(from, file).replaceAll(path.sep, "/");

function includedFiles(reference: string, root: string): string[] {
  const { path: found, exists } = locateArgument(reference, root);
  if (!exists) throw new Error(`${reference}: There is no such file or folder to include. Correct the path.`);
  return statSync(found).isDirectory() ? filesIn(found).map((file) => path.join(found, file)) : [found];
}

function identityOf({ manifests: [manifest] }: Application, options: Options) {
  const home = packageAround(manifest!);
  const project = home === undefined || home === packageFolder ? {} : readPackage(home);
  const stem = path.basename(manifest!).replace(/(\.manifest)?\.xml$/i, "");
  const name =
    options.name ??
    project.name ??
    stem
      .toLowerCase()
      .replace(/[^a-z\d.]+/g, "-")
      .replace(/^\W+|\W+$/g, "");
  if (!/^(@[a-z\d][a-z\d._-]*\/)?[a-z\d][a-z\d._-]*$/.test(name) || name === PACKAGE_NAME) {
    throw new UsageError(`"${name}" cannot name the package. Give --name in lower case, such as my-robot.`);
  }
  return { name, version: project.version ?? "0.1.0", type: project.type };
}

/** The user's own files under app/, and how the packed command finds them there. */
function layOut(
  application: Application,
  root: string,
  command: string,
  type: string | undefined,
): { entries: Entries; packed: Packed } {
  const { manifests, includes, data, code, modules, servicePackages } = application;
  const outside = [...manifests, ...includes, ...data].find((file) => visibleSegments(root, file) === undefined);
  if (outside !== undefined) {
    throw new Error(`${outside} is hidden, or outside the root ${root}. Move it, or give a --root that holds it.`);
  }
  const hidden = code.find((file) => path.basename(file).startsWith("."));
  if (hidden !== undefined)
    throw new Error(`The code names ${hidden}. A dotfile may hold secrets, so none is packed. Rename it.`);
  const realRoot = realpathSync(root);
  const homes = [...new Set(code.flatMap((file) => packageNeededBy(file, type) ?? []))];
  const base = foldersUpFrom(realRoot).find((folder) =>
    [...code, ...homes.map((home) => path.join(home, "package.json"))].every(
      (file) => !slashed(folder, file).startsWith("../"),
    ),
  )!;
  const placeOfCode = (file: string): string => path.posix.join("app", slashed(base, file));
  const fromRoot = (file: string): string => slashed(root, file);
  const packed = {
    command,
    root: placeOfCode(realRoot),
    manifests: manifests.map(fromRoot),
    includes: includes.map(fromRoot),
    data: data.map(fromRoot),
    modules: modules.map(placeOfCode),
    servicePackages,
  };
  const entries: Entries = new Map(code.map((file) => [placeOfCode(file), { file }]));
  for (const home of homes) {
    const place = placeOfCode(path.join(home, "package.json"));
    if (!entries.has(place)) entries.set(place, packageEntry(home));
  }
  for (const file of [...manifests, ...includes, ...data]) entries.set(`${packed.root}/${fromRoot(file)}`, { file });
  return { entries, packed };
}

const startScript = (packed: Packed): string => `#!/usr/bin/env node
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const dsshost = pathToFileURL(createRequire(import.meta.url).resolve("${PACKAGE_NAME}/package.json"));
const { runPacked } = await import(new URL("dist/runtime/cli/pack/packed.js", dsshost).href);
await runPacked(import.meta.url, ${JSON.stringify(packed, null, 2)});
`;

async function readChecked(
  files: readonly string[],
  root: string,
  modules: readonly string[],
  parameters: ParameterValues,
) {
  // The environment that counts is that of the machine where the package will run.
  const sources = await readManifests(files, { root, parameters, mode: "draft" });
  const problems = (await checkSources(sources, { root, modules })).flatMap(({ file, problems }) =>
    problems.map((problem) => ({ file, ...problem })),
  );
  for (const { file, line, severity, message } of problems) complain(`${placeOf(file, line)}: ${severity}: ${message}`);
  if (problems.some(isError)) throw new Error("Nothing was packed, since it would not start.");
  return sources;
}

export default command({
  operands: "MANIFEST… [OUT.tgz]",
  options: OPTIONS,
  async run({ options, operands }) {
    const files = [...options.manifest, ...operands.filter((each) => !isTarball(each))].map((name) =>
      manifestNamed(name),
    );
    if (files.length === 0) throw new UsageError("Name at least one manifest to pack.");
    const out = options.out ?? operands.findLast(isTarball);
    if (out !== undefined && !isTarball(out))
      throw new UsageError(`npm would not install ${out}. End its name with .tgz.`);
    divertConsole();
    const isShipped = files.every((file) => file.startsWith(SHIPPED_MANIFESTS + path.sep));
    const root = rootFolder(options.root ?? (isShipped ? SHIPPED_MANIFESTS : "."));
    // The original's /d names any file to take along.
    const extra = options.services.filter((each) => isFile(each) && !isCode(each));
    const modules = options.services.filter((each) => !extra.includes(each));

    const sources = await readChecked(files, root, modules, parametersOf(options.param, files));
    const found = await applicationOf(sources, catalogFor({ root, services: modules }), root);
    const included = [...options.include, ...extra].flatMap((each) => includedFiles(each, root));
    const application = { ...found, data: [...new Set([...found.data, ...included])] };
    const { name, version, type } = identityOf(application, options);
    const { entries, packed } = layOut(application, root, name.split("/").at(-1)!, type);
    const listing = [...entries.keys()].map((each) => `  ${each.slice("app/".length)}\n`).sort();

    const needed = [[PACKAGE_NAME, packageFolder] as const, ...application.packages];
    const description = {
      name,
      version,
      type,
      bin: { [packed.command]: "start.mjs" },
      engines: readPackage(packageFolder).engines,
      dsshost: { services: packed.modules.map((file) => `./${file}`) },
      dependencies: Object.fromEntries(needed.map(([each, folder]) => [each, readPackage(folder).version ?? "*"])),
      bundleDependencies: options.thin ? undefined : bundle(entries, application.packages, application.shipped),
    };
    addCompilerOptions(entries);
    entries.set("package.json", { text: `${JSON.stringify(description, null, 2)}\n` });
    entries.set("start.mjs", { text: startScript(packed) });
    const target = out ?? `${name.replace("@", "").replace("/", "-")}-${version}.tgz`;
    await writeArchive(target, entries);

    const size = `${(statSync(target).size / 1e6).toFixed(1)} MB`;
    // A value may be a password, so none is packed.
    const flags = Object.keys(parametersOf(options.param, files))
      .map((each) => ` --param ${each}=…`)
      .join("");
    const next = `In an empty folder:\n  npm install ./${path.basename(target)}\n  npx ${packed.command}${flags}\n`;
    print(printable(`Packed ${target} (${size}), with:\n${listing.join("")}\n${next}`));
    return EXIT.clean;
  },
});
