/** What comes with the package, wherever it is installed. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { locate } from "../store/locate.js";
import { packageFolder } from "../store/package-files.js";

const MANIFEST_ENDING = /\.manifest\.xml$/i;

export const version = (): string =>
  (JSON.parse(readFileSync(path.join(packageFolder, "package.json"), "utf8")) as { version: string }).version;

const shippedFolder = (): string => path.join(packageFolder, "manifests");

/** The files of the shipped manifests by their short names, such as "tutorial". */
export function shippedManifests(): Map<string, string> {
  const folder = shippedFolder();
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => MANIFEST_ENDING.test(file));
  return new Map(files.sort().map((file) => [shortName(path.basename(file)), path.join(folder, file)]));
}

const shortName = (name: string): string => name.replace(MANIFEST_ENDING, "").toLowerCase();

export function isFile(reference: string, folder = "."): boolean {
  try {
    const found = locate(reference, folder);
    return found.exists && !statSync(found.path).isDirectory();
  } catch {
    // Several files match. The loader says so, and the shipped one must not be run in their place.
    return true;
  }
}

/** The original's command lines name its samples by their path below its installation. */
function shippedSample(name: string): string | undefined {
  if (!/^(\.[\\/])?samples[\\/]config[\\/][^\\/]+\.manifest\.xml$/i.test(name)) return undefined;
  const found = locate(name, shippedFolder());
  return found.exists ? found.path : undefined;
}

/** The user's file if there is one, else the user's or the shipped manifest of that name, else as it was given. */
export function manifestNamed(name: string, root = "."): string {
  if (name.startsWith("file://")) return fileURLToPath(name);
  return (
    [name, `${name}.manifest.xml`].find((each) => isFile(each) || isFile(each, root)) ??
    shippedManifests().get(shortName(name)) ??
    shippedSample(name) ??
    name
  );
}
