// Bundles the console and the shipped services' views into dist/console, unless what went into it is unchanged.
import { hash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { root, sourceFiles } from "./sources.js";

export const consoleFolder = path.join(root, "dist", "console");
const record = path.join(consoleFolder, ".inputs.json");
const SETTINGS = ["package-lock.json", "tsconfig.json", "runtime/console/tsconfig.json", "scripts/build-console.js"];

function digest(entries, inputs) {
  const contents = inputs
    .map((file) => path.join(root, file))
    .map((file) => existsSync(file) && readFileSync(file, "utf8"));
  return hash("sha1", JSON.stringify([entries, contents]));
}

function isCurrent(entries) {
  if (!existsSync(record)) return false;
  const built = JSON.parse(readFileSync(record, "utf8"));
  return built.digest === digest(entries, built.inputs);
}

/** Views and contracts import the package by name. In a browser, `dsshost` itself is what `dsshost/client` has of it. */
function aliases() {
  const { paths } = JSON.parse(readFileSync(path.join(root, "tsconfig.json"), "utf8")).compilerOptions;
  return Object.entries({ ...paths, dsshost: ["./runtime/client/index.ts"] }).map(([name, [source]]) => ({
    find: new RegExp(`^${name}$`),
    replacement: path.join(root, source),
  }));
}

export async function buildConsole() {
  const entries = ["runtime/console/main.tsx", ...sourceFiles().filter((file) => file.endsWith(".view.tsx"))];
  if (isCurrent(entries)) return;

  const inputs = new Set(SETTINGS);
  const noteInputs = {
    name: "note-inputs",
    buildEnd() {
      const own = [...this.getModuleIds()].filter((id) => path.isAbsolute(id) && !id.includes("node_modules"));
      for (const id of own) inputs.add(path.relative(root, id.replace(/\?.*/, "")));
    },
  };
  const { build } = await import("vite");
  await build({
    root,
    // The files name each other by relative URLs, so that they work under a proxy's sub-path.
    base: "./",
    configFile: false,
    envDir: false,
    publicDir: false,
    logLevel: "warn",
    plugins: [noteInputs],
    resolve: { alias: aliases() },
    oxc: { jsx: { runtime: "automatic", importSource: "preact", development: false } },
    build: {
      outDir: consoleFolder,
      assetsDir: "",
      manifest: "manifest.json",
      license: { fileName: "licenses.md" },
      modulePreload: { polyfill: false },
      reportCompressedSize: false,
      chunkSizeWarningLimit: 1000,
      // The console finds a view's default export at run time.
      rolldownOptions: { input: entries, preserveEntrySignatures: "exports-only", checks: { pluginTimings: false } },
    },
  });
  writeFileSync(record, JSON.stringify({ inputs: [...inputs], digest: digest(entries, [...inputs]) }));
}
