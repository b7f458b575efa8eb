/** Makes a project that runs and passes its test with nothing to install. It never writes into a folder that is in use. */
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { canonicalId } from "../../dss/contract/contract.js";
import { definitionOf } from "../../dss/service/definition.js";
import { contractsIn, PACKAGE_NAME, standardContracts } from "../../host/catalog/own-package.js";
import { explain } from "../../store/file-errors.js";
import { builtFile, packageFolder } from "../../store/package-files.js";
import { command, EXIT, UsageError } from "../command.js";
import { pascalCase } from "../info/type-source.js";
import { copyOf, originOf } from "../new/origin.js";
import { projectFiles, type Generic } from "../new/project.js";
import { catalogFor } from "../node-options.js";
import { didYouMean, text, type Arguments, type ValueKind } from "../options.js";
import { writeArchive } from "../pack/archive.js";
import { print } from "../output.js";
import { findPackage, readPackage } from "../../store/packages.js";

/** Names that the new files use for something else. */
const TAKEN_NAMES = ["Fault", "URL"];

const matching = (placeholder: string, expected: string, pattern: RegExp): ValueKind<string> => ({
  placeholder,
  expected,
  read: (given) => (pattern.test(given) ? given : undefined),
});

const OPTIONS = {
  service: { aliases: ["s"], value: text("NAME", "a name"), help: "The service's name, in place of the operand" },
  alt: {
    aliases: ["a"],
    value: text("CONTRACT", "an identifier, or a name such as Drive"),
    help: "Implement this generic contract",
  },
  implement: {
    aliases: ["i"],
    value: text("MODULE", "a module"),
    help: "Exports that contract, unless it is a standard one",
  },
  org: {
    aliases: ["o"],
    value: matching("HOST", "a domain such as example.org", /^[a-z\d][a-z\d.-]*(\/[\w.-]+)*$/i),
    help: "For the identifier (default: schemas.tempuri.org)",
  },
  year: {
    aliases: ["y"],
    value: matching("YYYY", "a year of four digits", /^\d{4}$/),
    help: "For the identifier (default: this year)",
  },
  month: {
    aliases: ["m"],
    value: matching("MM", "a month from 1 to 12", /^(0?[1-9]|1[0-2])$/),
    help: "For the identifier (default: this month)",
  },
  namespace: {
    aliases: ["n"],
    value: matching("NAME", "a name such as Acme.Robotics.Arm", /^[a-z][\w.-]*$/i),
    help: "The npm package's name, in lower case",
  },
  dir: { aliases: ["d"], value: text("FOLDER", "a folder"), help: "Where to put the project (default: NAME)" },
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

function nameIn({ options, operands }: Arguments<typeof OPTIONS>): string {
  const [name, ...more] = [options.service ?? [], operands].flat();
  if (name === undefined || more.length > 0) throw new UsageError('Give one name, as in "dsshost new DoorLock".');
  if (!/^[A-Za-z][\w -]{0,63}$/.test(name)) {
    throw new UsageError(
      `"${name}" cannot name a service. Use up to 64 of A to Z, digits and hyphens, a letter first. --dir chooses the folder.`,
    );
  }
  const wanted = `/${pascalCase(name).toLowerCase()}`;
  const isSystem = catalogFor({ services: [] }).system.some((service) => definitionOf(service).path === wanted);
  if (isSystem || TAKEN_NAMES.includes(pascalCase(name)))
    throw new UsageError(`dsshost uses the name ${name} itself. Choose another.`);
  return name;
}

async function genericsIn(module: string, folder: string): Promise<Generic[]> {
  const catalog = catalogFor({ services: [module] });
  await catalog.loadGiven();
  if (catalog.failures.length > 0) throw new Error(catalog.failures.join("\n"));
  return catalog.userModules().flatMap(({ file, exported }) => {
    const relative = path.relative(path.join(folder, "services"), file).replaceAll(path.sep, "/");
    const specifier = path.isAbsolute(file) ? relative.replace(/\.([cm]?)ts$/, ".$1js") : file;
    return [...contractsIn(exported)].map(([exportName, contract]) => ({ contract, exportName, specifier }));
  });
}

async function findGeneric({ alt, implement }: Options, folder: string): Promise<Generic | undefined> {
  if (alt === undefined && implement !== undefined) throw new UsageError("Name the contract to implement with --alt.");
  if (alt === undefined) return undefined;
  const specifier = `${PACKAGE_NAME}/contracts`;
  const known = [
    // The original's commands name the assembly that holds the standard contracts.
    ...(implement === undefined || /\.dll$/i.test(implement) ? [] : await genericsIn(implement, folder)),
    ...[...(await standardContracts())].map(([exportName, contract]) => ({ contract, exportName, specifier })),
  ];
  const found = known.find(
    ({ contract, exportName }) => contract.id === canonicalId(alt) || exportName.toLowerCase() === alt.toLowerCase(),
  );
  if (found !== undefined) return found;
  const names = known.map(({ exportName }) => exportName);
  const hint = didYouMean(alt, [...names, ...known.map(({ contract }) => contract.id)]);
  throw new UsageError(
    `There is no generic contract ${alt}.${hint || ` There are ${names.join(", ")}. For your own, add --implement MODULE.`}`,
  );
}

/** Links to the running copy stand in for `npm install`, unless a folder further up has the packages. */
function linkPackages(folder: string): void {
  for (const name of [PACKAGE_NAME, "jiti"].filter((each) => findPackage(each, folder) === undefined)) {
    const link = path.join(folder, "node_modules", name);
    mkdirSync(path.join(folder, "node_modules/.bin"), { recursive: true });
    symlinkSync(name === PACKAGE_NAME ? packageFolder : findPackage(name, packageFolder)!, link, "junction");
    if (name !== PACKAGE_NAME) continue;
    const bin = path.join(folder, "node_modules/.bin", name);
    if (process.platform === "win32") writeFileSync(`${bin}.cmd`, `@node "%~dp0\\..\\${name}\\bin\\${name}.js" %*\r\n`);
    else symlinkSync(`../${name}/bin/${name}.js`, bin);
  }
}

function writeProject(folder: string, files: Record<string, string>): void {
  try {
    if (existsSync(folder) && readdirSync(folder).some((name) => name !== ".git")) {
      throw new Error("This folder is not empty, so nothing was written. Choose another name, or another --dir.");
    }
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
      writeFileSync(path.join(folder, name), content, { flag: "wx" });
    }
    linkPackages(path.resolve(folder));
  } catch (error) {
    throw new Error(`${folder}: ${explain(error)}`, { cause: error });
  }
}

export default command({
  operands: "NAME",
  options: OPTIONS,
  async run(given) {
    const typed = nameIn(given);
    const now = new Date();
    const {
      dir = typed,
      org = "schemas.tempuri.org",
      year = now.getFullYear(),
      month = now.getMonth() + 1,
      namespace,
    } = given.options;
    const name = pascalCase(typed);
    const fileStem = name.replace(/([a-z\d])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])/g, "$1$2-").toLowerCase();
    const own = readPackage(packageFolder);
    const ranges = { ...own.dependencies, ...own.devDependencies };
    const origin = originOf(packageFolder);
    const copy = `vendor/${PACKAGE_NAME}-${own.version}.tgz`;
    const files = projectFiles({
      name,
      fileStem,
      packageName: namespace?.toLowerCase() ?? fileStem,
      contractId: `http://${org}/${year}/${String(month).padStart(2, "0")}/${name}.html`.toLowerCase(),
      path: `/${name.toLowerCase()}`,
      generic: await findGeneric(given.options, path.resolve(dir)),
      dependencies: { [PACKAGE_NAME]: origin ?? `file:${copy}` },
      devDependencies: Object.fromEntries(["@types/node", "jiti"].map((tool) => [tool, ranges[tool] ?? "*"])),
    });
    writeProject(dir, files);
    const created = Object.keys(files).map((file) => `Created ${path.join(dir, file)}\n`);
    if (origin === undefined) {
      mkdirSync(path.join(dir, "vendor"));
      await writeArchive(path.join(dir, copy), copyOf(packageFolder));
      created.push(`Created ${path.join(dir, copy)}, this copy of dsshost. Commit it with the rest.\n`);
      if (!existsSync(builtFile("runtime/index.d.ts"))) {
        created.push(`It has no types for your editor. For those, first do "npm run build" in ${packageFolder}\n`);
      }
    }
    const next = [`cd ${/^[\w./-]+$/.test(dir) ? dir : `"${dir}"`}`, "npm test", "npm run dev"];
    print(`${created.join("")}\nTo test it, and then to run it and reload it as you edit:\n  ${next.join("\n  ")}\n`);
    return EXIT.clean;
  },
});
