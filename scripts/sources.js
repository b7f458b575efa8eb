import { existsSync, readdirSync } from "node:fs";
import path from "node:path";

export const root = path.resolve(import.meta.dirname, "..");

/** Written last by a build, so its date tells whether the build is whole and current. */
export const buildStamp = path.join(root, "dist", ".built");

/** Every file that goes into dist/, relative to the root. */
export function sourceFiles() {
  return ["runtime", "contracts", "services"]
    .map((folder) => path.join(root, folder))
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(root, path.join(entry.parentPath, entry.name)));
}
