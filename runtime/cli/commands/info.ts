/** Describes contracts. It runs the modules that it needs, and starts no service. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import type { Catalog } from "../../host/catalog/catalog.js";
import { standardContracts } from "../../host/catalog/own-package.js";
import { describeContract, describeInstalled, describeService, type ContractDescription } from "../../host/describe.js";
import { explain } from "../../store/file-errors.js";
import { command, EXIT, UsageError } from "../command.js";
import { contractSource, GENERATED_MARK } from "../info/contract-source.js";
import { descriptionJson, descriptionText } from "../info/description-text.js";
import { catalogFor, INSTALLED_OPTIONS } from "../node-options.js";
import { text, type Arguments } from "../options.js";
import { complain, divertConsole, print, printable, printableCode } from "../output.js";
import { serviceAt } from "../remote/address.js";
import { describeRunning } from "../remote/description.js";
import { NODE_OPTIONS } from "../remote/options.js";

const OPTIONS = {
  json: { help: "Print an array of descriptions, with JSON Schemas" },
  types: { help: "Print a TypeScript module that declares the contracts" },
  out: { aliases: ["o", "outputpath"], value: text("FILE", "a file"), help: "Write there instead of printing" },
  node: NODE_OPTIONS.node,
  port: NODE_OPTIONS.port,
  token: NODE_OPTIONS.token,
  ca: NODE_OPTIONS.ca,
  ...INSTALLED_OPTIONS,
} as const;

type Options = Arguments<typeof OPTIONS>["options"];

/** Not a Windows path, whose drive letter would pass for a scheme. */
const isUri = (target: string): boolean => /^[a-z][a-z\d+.-]+:/i.test(target) && URL.canParse(target);

/** `/drive` or `:50001/drive`, unless the path begins with a folder of this machine or ends as a file's does. */
const isServiceAddress = (target: string): boolean =>
  /^[\w.-]*:\d+\//.test(target) ||
  (target.startsWith("/") && path.extname(target) === "" && !existsSync(`/${target.split("/")[1]}`));

async function describeModule(module: string, options: Options): Promise<ContractDescription[]> {
  const [given] = await catalogFor({ ...options, services: [module] }).loadGiven();
  const { services, contracts, failures } = given!;
  const generic = contracts.filter(({ id }) => !services.some(({ contract }) => contract.id === id));
  if (services.length + generic.length === 0) throw new Error(failures.join("\n"));
  // That it has no service is no failure here.
  if (services.length > 0) failures.forEach(complain);
  return [...services.map(describeService), ...generic.map(describeContract)];
}

async function describe(target: string, catalog: Catalog, options: Options): Promise<ContractDescription[]> {
  if (isServiceAddress(target)) return [await describeRunning(serviceAt(target, options))];
  if (!isUri(target)) return describeModule(target, options);
  const url = new URL(target);
  if (url.protocol === "dssp.tcp:") throw new UsageError(`${target} is on the TCP port. Give the service's HTTP URL.`);
  // An identifier looks like a URL, but nothing is there, and its host must not be sent a token.
  const isIdentifier = !/^https?:$/.test(url.protocol) || /\.html?$/i.test(url.pathname);
  const isInstalled = !isIdentifier && url.port === "" && (await catalog.find(target)) !== undefined;
  if (isIdentifier || isInstalled) return [await describeInstalled(catalog, target)];
  return [await describeRunning(serviceAt(target, options))];
}

async function describeAll(catalog: Catalog): Promise<ContractDescription[]> {
  await catalog.loadAll();
  catalog.failures.forEach(complain);
  const services = catalog.installed().flatMap(({ service }) => service ?? []);
  const generic = [...(await standardContracts()).values()];
  const unimplemented = generic.filter(({ id }) => !services.some(({ contract }) => contract.id === id));
  return [...services.map(describeService), ...unimplemented.map(describeContract)];
}

const summaryOf = ({ Contract, Path, Description }: ContractDescription): string =>
  `${Contract}\n  ${[Path ?? "generic", Description].filter(Boolean).join(": ")}\n`;

function write(file: string, output: string, { types }: Options): void {
  try {
    if (types && existsSync(file) && !readFileSync(file, "utf8").startsWith(GENERATED_MARK)) {
      throw new Error("This command did not write that file, so it is left as it is. Choose another name.");
    }
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, output);
  } catch (error) {
    throw new Error(`${file}: ${explain(error)}`, { cause: error });
  }
}

export default command({
  operands: "[MODULE | CONTRACT | SERVICE]…",
  options: OPTIONS,
  takesServicePaths: true,
  async run({ options, operands }) {
    if (options.json && options.types) throw new UsageError("Give --json or --types, not both.");
    const targets = operands.length > 0 ? operands : options.services;
    if (options.types && targets.length === 0) throw new UsageError("Name a service to write the types of.");
    divertConsole();
    const catalog = catalogFor(options);
    const descriptions = targets.length === 0 ? await describeAll(catalog) : [];
    for (const target of targets) descriptions.push(...(await describe(target, catalog, options)));

    const forPeople = (): string =>
      printable(
        targets.length === 0 ? descriptions.map(summaryOf).join("") : descriptions.map(descriptionText).join("\n\n"),
      );
    const output = options.types
      ? printableCode(contractSource(descriptions))
      : options.json
        ? printableCode(descriptionJson(descriptions))
        : forPeople();
    if (options.out === undefined) print(output);
    else write(options.out, output, options);
    return EXIT.clean;
  },
});
