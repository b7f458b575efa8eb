// From the spawning of a process to its first line of output.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { compare } from "./measure.js";

const repository = path.resolve(import.meta.dirname, "../..");
const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));
const manifest = path.join(root, "tutorial.manifest.xml");
cpSync(path.join(repository, "manifests/tutorial.manifest.xml"), manifest);

const BARE_FASTIFY = `
  const app = require("fastify")();
  app.get("/", () => ({}));
  app.listen({ port: 0, host: "127.0.0.1" }).then(() => console.log("ready"));`;

async function timeToReady(...args) {
  const start = performance.now();
  const child = spawn(process.execPath, args, { cwd: repository, stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(child, "exit");
  const [line] = await Promise.race([once(child.stdout, "data"), exited]);
  const time = performance.now() - start;
  if (!String(line).includes("ready")) throw new Error(`It ended with ${line} before it was ready`);
  child.kill();
  await exited;
  return time;
}

await compare(
  "Time to ready, tutorial manifest",
  ["dsshost", () => timeToReady("bin/dsshost.js", "-p", "0", "--root", root, manifest)],
  ["bare fastify", () => timeToReady("-e", BARE_FASTIFY)],
  { unit: " ms", atMost: 2.5 },
);
rmSync(root, { recursive: true });
