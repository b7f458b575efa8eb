/** The modules of this running copy of the package. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { isContract, type Contract } from "../../dss/contract/contract.js";
import { codeRoot, isBuilt, packageFolder } from "../../store/package-files.js";
import { redirectImports } from "./redirect-imports.js";

const packageFile = path.join(packageFolder, "package.json");

export const PACKAGE_NAME = "dsshost";

const ownUrl = (file: string): string => pathToFileURL(existsSync(file) ? file : file.replace(/\.js$/, ".ts")).href;

const imported = new Map<string, unknown>();

export async function importOwn(file: string): Promise<unknown> {
  const namespace: unknown = await import(ownUrl(file));
  imported.set(file, namespace);
  return namespace;
}

export const requireOwn = (file: string): unknown => imported.get(file) ?? createRequire(import.meta.url)(file);

/** The generic contracts of `dsshost/contracts`, by the names that they are exported under. */
export const standardContracts = async (): Promise<Map<string, Contract>> =>
  contractsIn((await importOwn(path.join(codeRoot, "contracts/index.js"))) as object);

export const contractsIn = (exported: object): Map<string, Contract> =>
  new Map(Object.entries(exported).filter((entry): entry is [string, Contract] => isContract(entry[1])));

/** The file behind each specifier, such as `dsshost/ccr`. */
export function entryPoints(): [specifier: string, file: string][] {
  const { exports } = JSON.parse(readFileSync(packageFile, "utf8")) as {
    exports: Record<string, { default?: string }>;
  };
  return Object.entries(exports).flatMap(([subpath, { default: file }]) =>
    file === undefined ? [] : [[PACKAGE_NAME + subpath.slice(1), path.join(codeRoot, path.relative("dist", file))]],
  );
}

let redirected = false;

/** Node would give the ES modules that it runs a copy that is installed nearer to them. */
export function redirectOtherCopy(importer: string): void {
  if (redirected || !isBuilt) return;
  try {
    if (createRequire(importer).resolve(`${PACKAGE_NAME}/package.json`) === packageFile) return;
  } catch {
    return;
  }
  redirected = true;
  redirectImports(entryPoints().map(([specifier, file]) => [specifier, ownUrl(file)]));
}
