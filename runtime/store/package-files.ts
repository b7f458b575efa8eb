/** Where this running copy of the package is. The build joins files, so no module may go by its own place. */
import path from "node:path";
import { fileURLToPath } from "node:url";

const thisFile = fileURLToPath(import.meta.url);
/** False under test, where the source runs. */
export const isBuilt = thisFile.endsWith(".js");

/** The folder that holds runtime/ and the shipped services/. */
export const codeRoot = thisFile.slice(0, thisFile.lastIndexOf(`${path.sep}runtime${path.sep}`));
export const packageFolder = path.join(codeRoot, isBuilt ? ".." : ".");

/** What only the build makes, such as the console and the code that threads run. */
export const builtFile = (name: string): string => path.join(packageFolder, "dist", name);
