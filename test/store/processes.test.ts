import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";
import { buildSync } from "esbuild";
import { describe, expect, it, onTestFinished } from "vitest";
import { scratch } from "./scratch.js";

const START = "<!-- mine -->\n<Counter><Count>0</Count></Counter>\n";

function buildSaver() {
  const folder = scratch();
  const outfile = path.join(folder, "saver.mjs");
  const entryPoints = [path.join(import.meta.dirname, "saver.ts")];
  buildSync({ entryPoints, outfile, bundle: true, packages: "external", platform: "node", format: "esm" });
  fs.symlinkSync(path.join(import.meta.dirname, "../../node_modules"), path.join(folder, "node_modules"));
  return outfile;
}

function run(...args: string[]) {
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, lines: createInterface({ input: child.stdout }) };
}

describe.skipIf(process.platform === "win32")("a saving process", () => {
  it("loses no finished save when it is killed, and its temporary files do not pile up", async () => {
    const saver = buildSaver();
    const folder = scratch({ "counter.xml": START, ".other.tmp": "" });
    const file = path.join(folder, "counter.xml");
    const temporaries = () => fs.readdirSync(folder).filter((name) => name.startsWith(".dsshost-"));
    let killsThatLeftOne = 0;
    while (killsThatLeftOne < 2) {
      const { child, lines } = run(saver, file);
      let saved = 0;
      lines.on("line", (line) => (saved = Number(line)));
      await once(lines, "line");
      expect(saved).toBeGreaterThan(0);
      while (!temporaries().some((name) => name.includes(`-${child.pid}-`))) await new Promise(setImmediate);
      child.kill("SIGKILL");
      await once(child, "close");

      const possible = [saved, saved + 1].map((count) => START.replace("0", String(count)));
      expect(possible).toContain(fs.readFileSync(file, "utf8"));
      expect(temporaries().length).toBeLessThanOrEqual(1);
      killsThatLeftOne += temporaries().length;
    }
    expect(fs.readdirSync(folder)).toContain(".other.tmp");
  });

  it("is told of a folder that it may not write in", async () => {
    const folder = scratch({ "counter.xml": START });
    const file = path.join(folder, "counter.xml");
    fs.chmodSync(file, 0o666);
    fs.chmodSync(folder, process.getuid!() === 0 ? 0o755 : 0o555);
    const [message] = await once(run(buildSaver(), file, "unprivileged").lines, "line");
    fs.chmodSync(folder, 0o700);
    expect(message).toContain(`${file}: Not saved. The folder ${folder} is read-only.`);
    expect(fs.readFileSync(file, "utf8")).toBe(START);
  });
});
