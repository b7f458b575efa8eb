/**
 * The command of a package that `dsshost pack` made. State that was saved inside the package would be lost at the next
 * install, so the manifests and data are copied to the root and run from there. No file there is ever overwritten.
 */
import { constants, copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { explain } from "../../store/file-errors.js";
import { command } from "../command.js";
import run from "../commands/run.js";
import { runProgram } from "../main.js";
import { rootFolder } from "../node-options.js";
import { complain } from "../output.js";
import { findPackage } from "../../store/packages.js";

/** What a package's start.js says about it. */
export interface Packed {
  readonly command: string;
  /** The folder of the package that stands for the root. `manifests` and `data` are relative to it. */
  readonly root: string;
  readonly manifests: readonly string[];
  /** The manifests that those include. */
  readonly includes?: readonly string[];
  readonly data: readonly string[];
  /** The modules that export services, relative to the package. */
  readonly modules: readonly string[];
  readonly servicePackages: readonly string[];
}

function unpack(from: string, to: string, { manifests: named, includes = [], data }: Packed): void {
  const manifests = [...named, ...includes];
  for (const file of [...manifests, ...data]) {
    const [packed, here] = [path.join(from, file), path.join(to, file)];
    try {
      if (!existsSync(here)) {
        mkdirSync(path.dirname(here), { recursive: true });
        copyFileSync(packed, here, constants.COPYFILE_EXCL);
      } else if (manifests.includes(file) && !readFileSync(here).equals(readFileSync(packed))) {
        complain(`${here} differs from the packed manifest, and is used as it is. Delete it to get the packed one.`);
      }
    } catch (error) {
      throw new Error(`${here} cannot be unpacked: ${explain(error)}`, { cause: error });
    }
  }
}

export function runPacked(startUrl: string, packed: Packed): Promise<never> {
  const folder = path.dirname(fileURLToPath(startUrl));
  const start = command({
    ...run,
    run({ options, operands }) {
      const root = rootFolder(options.root);
      unpack(path.join(folder, packed.root), root, packed);
      const manifest = [...packed.manifests.map((file) => path.join(root, file)), ...options.manifest];
      const services = [
        ...options.services,
        ...(packed.modules.length === 0 ? [] : [folder]),
        ...packed.servicePackages.map((name) => findPackage(name, folder) ?? name),
      ];
      return run.run({ options: { ...options, manifest, services }, operands });
    },
  });
  const summary = `Runs ${packed.manifests.join(" and ")}, and keeps the state in the root.`;
  return runProgram(
    packed.command,
    { summary, load: () => Promise.resolve({ default: start }) },
    process.argv.slice(2),
  );
}
