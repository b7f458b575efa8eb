// Builds dist/. Declarations take most of the time and only a package needs them, so they come with --types.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "esbuild";
import { buildConsole } from "./build-console.js";
import { buildStamp, root, sourceFiles } from "./sources.js";

process.chdir(root);
mkdirSync("dist", { recursive: true });
// The console's bundle stays for as long as it is current.
for (const name of readdirSync("dist")) if (name !== "console") rmSync(path.join("dist", name), { recursive: true });

const isForBrowsers = (file) => /^runtime.console[\\/]|^services.*(\.view\.(tsx|css)$|[\\/]view[\\/])/.test(file);
const files = sourceFiles().filter((file) => !isForBrowsers(file));
const isCode = (file) => file.endsWith(".ts");
await build({ entryPoints: files.filter(isCode), outdir: "dist", outbase: ".", format: "esm", target: "node20" });
for (const asset of files.filter((file) => !isCode(file))) cpSync(asset, path.join("dist", asset));
await buildConsole();

if (process.argv.includes("--types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { stdio: "inherit" });
}
writeFileSync(buildStamp, "");
