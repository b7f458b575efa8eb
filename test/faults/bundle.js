// Bundles the simulation with the source that it tests, and runs the bundle in a process of its own.
import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { root } from "../../scripts/sources.js";

/** Far more than a history takes, so that only one that never ends is cut off. */
const REAL_MS_PER_HISTORY = 2000;

/** Returns the text of each file that `patches` change. A patch is `[file, text, replacement]`. */
export function applyPatches(patches) {
  const texts = new Map();
  for (const [name, text, replacement] of patches) {
    const file = path.join(root, name);
    const parts = (texts.get(file) ?? readFileSync(file, "utf8")).split(text);
    if (parts.length !== 2) throw new Error(`${name} holds this text ${parts.length - 1} times, and not once: ${text}`);
    texts.set(file, parts.join(replacement));
  }
  return texts;
}

/** Calls `use` with a function that runs a batch of histories against the source with `patches` applied. */
export async function withSimulation(patches, use) {
  const texts = applyPatches(patches);
  const unused = new Set(texts.keys());
  const patch = ({ path }) => (unused.delete(path) ? { contents: texts.get(path), loader: "ts" } : undefined);
  // The bundle lies inside the project, so that it finds the packages that it imports.
  const cache = path.join(root, "node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(path.join(cache, "simulation-"));
  const outfile = path.join(folder, "main.mjs");
  try {
    await build({
      entryPoints: [path.join(root, "test/faults/main.ts")],
      outfile,
      bundle: true,
      format: "esm",
      platform: "node",
      target: "node20",
      packages: "external",
      plugins: [{ name: "patch", setup: (build) => build.onLoad({ filter: /\.ts$/ }, patch) }],
    });
    if (unused.size > 0) throw new Error(`The simulation does not use ${[...unused].join(", ")}`);
    return await use(async (batch) => {
      const options = { timeout: 60_000 + batch.histories * REAL_MS_PER_HISTORY, maxBuffer: 2 ** 26 };
      const { stdout } = await promisify(execFile)(process.execPath, [outfile, JSON.stringify(batch)], options);
      return JSON.parse(stdout);
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
