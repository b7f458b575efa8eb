// Runs each *.bench.js in a process of its own, so that one cannot warm or pollute the next. Arguments pick by name.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import path from "node:path";

const wanted = process.argv.slice(2);
const files = readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith(".bench.js"))
  .filter((name) => wanted.length === 0 || wanted.some((word) => name.includes(word)));
if (files.length === 0) throw new Error(`No benchmark matches ${wanted.join(" ")}`);

console.log(`Node ${process.versions.node}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
for (const name of files) {
  const file = path.join(import.meta.dirname, name);
  const { status } = spawnSync(process.execPath, ["--expose-gc", file], { stdio: "inherit", timeout: 300_000 });
  if (status !== 0) process.exitCode = 1;
}
