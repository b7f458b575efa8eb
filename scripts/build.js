// Builds dist/. Declarations take most of the time and only a package needs them, so they come with --types.
import { execFileSync } from "node:child_process";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { build } from "esbuild";
import { buildStamp, root, sourceFiles } from "./sources.js";

process.chdir(root);
rmSync("dist", { recursive: true, force: true });

const files = sourceFiles();
const isCode = (file) => file.endsWith(".ts");
await build({ entryPoints: files.filter(isCode), outdir: "dist", outbase: ".", format: "esm", target: "node20" });
for (const asset of files.filter((file) => !isCode(file))) cpSync(asset, path.join("dist", asset));

if (process.argv.includes("--types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--emitDeclarationOnly"], { stdio: "inherit" });
}
writeFileSync(buildStamp, "");
