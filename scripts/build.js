// Builds dist/. Declarations take most of the time and only a package needs them, so they come with --types.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "esbuild";
import { buildConsole } from "./build-console.js";
import { buildStamp, root, sourceFiles } from "./sources.js";

/** What is loaded by its path: by package.json, by bin/, by a packed application, or in a thread. */
const RUNTIME_ENTRIES = [
  "index",
  "ccr/index",
  "client/index",
  "cli/main",
  "cli/pack/packed",
  "features/worker/main",
  "http/xslt/worker",
  "store/content-main",
];

process.chdir(root);
mkdirSync("dist", { recursive: true });
// The console's bundle stays for as long as it is current.
for (const name of readdirSync("dist")) if (name !== "console") rmSync(path.join("dist", name), { recursive: true });

const isForBrowsers = (file) => /^runtime.console[\\/]|^services.*(\.view\.(tsx|css)$|[\\/]view[\\/])/.test(file);
const files = sourceFiles().filter((file) => !isForBrowsers(file));
const isCode = (file) => file.endsWith(".ts");
const output = { outdir: "dist", outbase: ".", format: "esm", target: "node20", sourcemap: true };
await build({ ...output, entryPoints: files.filter((file) => isCode(file) && !file.startsWith("runtime")) });
// Node takes about a millisecond for each module that it loads, so the runtime's are joined into a few.
await build({
  ...output,
  entryPoints: RUNTIME_ENTRIES.map((name) => `runtime/${name}.ts`),
  bundle: true,
  splitting: true,
  packages: "external",
  platform: "node",
  chunkNames: "runtime/parts/[name]-[hash]",
});
for (const asset of files.filter((file) => !isCode(file))) cpSync(asset, path.join("dist", asset));
await buildConsole();

if (process.argv.includes("--types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { stdio: "inherit" });
}
writeFileSync(buildStamp, "");
