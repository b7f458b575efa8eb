// Installs and builds whatever is missing or stale, so that a fresh clone needs only `npm start` or `npm test`.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";
import { buildStamp, root, sourceFiles } from "./sources.js";

process.chdir(root);
const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json")) {
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", { stdio: ["ignore", 2, 2] });
}
const builtAt = changedAt(buildStamp);
if (["package-lock.json", ...sourceFiles()].some((file) => changedAt(file) > builtAt)) await import("./build.js");
