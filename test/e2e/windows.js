// Runs the README's service on Windows' own node.exe under Wine: a save, a restart and --watch. It needs Wine and a
// built checkout, so it is no part of `npm test`. Run it with: node test/e2e/windows.js PATH/TO/node.exe
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const nodeExe = process.argv[2];
assert.ok(nodeExe, "Name a node.exe, such as the one of: micromamba create -p DIR --platform win-64 nodejs=20");
const repository = path.resolve(import.meta.dirname, "../..");
const scratch = mkdtempSync(path.join(tmpdir(), "dsshost-windows-"));
const project = path.join(scratch, "My Documents");
const env = { ...process.env, WINEPREFIX: path.join(scratch, "wine"), WINEDEBUG: "-all" };
const wine = (program, ...words) => execFileSync(program, words, { env, stdio: "ignore", timeout: 300_000 });
const SERVICE = /```ts\n([^]*?)```/.exec(readFileSync(path.join(repository, "README.md"), "utf8"))[1];

async function until(attempt, describe) {
  for (let tries = 0; tries < 600; tries++, await sleep(200)) {
    const result = await attempt();
    if (result) return result;
  }
  throw new Error(`It did not happen within two minutes. ${describe()}`);
}

let runs = 0;
/** Under Wine, Node's standard streams must be files. */
async function start(...words) {
  const log = path.join(scratch, `run-${++runs}.log`);
  const output = openSync(log, "w");
  const command = `Z:${path.join(repository, "bin/dsshost.js")}`.replaceAll("/", "\\");
  spawn("wine", [nodeExe, command, "--port", "0", ...words], { cwd: project, env, stdio: ["ignore", output, output] });
  const said = () => readFileSync(log, "utf8");
  const url = await until(() => /ready at (\S+)/.exec(said())?.[1], said);
  const count = async (at) => (await (await fetch(url + at)).json()).Count;
  async function increment(at, By) {
    const response = await fetch(`${url}${at}/increment`, { method: "POST", body: new URLSearchParams({ By }) });
    assert.ok(response.ok, await response.text());
    return count(at);
  }
  return { said, count, increment };
}

/** Ends the processes of this script's own Wine prefix. */
const killAll = () => execFileSync("sh", ["-c", "wineserver -k; wineserver -w"], { env, stdio: "ignore" });

try {
  wine("wine", "winecfg", "-v", "win10");
  mkdirSync(project);
  const write = (name, text) => writeFileSync(path.join(project, name), text.replaceAll("\n", "\r\n"));
  const aux = SERVICE.replace("counter.html", "aux.html").replace("persist:", 'path: "/aux", persist:');
  write("counter.ts", SERVICE);
  write("other.ts", aux);
  const services = ["--services", "counter.ts", "--services", ".\\other.ts"];

  const first = await start(...services);
  assert.deepEqual([await first.increment("/counter", 2), await first.increment("/aux", 5)], [2, 5]);
  assert.match(readFileSync(path.join(project, "store/counter.config.xml"), "utf8"), /<Count>2</);
  console.log("ok      the README's service runs and saves, also at /aux");
  killAll();

  const second = await start(...services, "--watch");
  assert.deepEqual([await second.count("/counter"), await second.count("/aux")], [2, 5]);
  console.log("ok      a restart after a kill has the state");

  write("factor.ts", "export const factor = 10;");
  write("counter.ts", `import { factor } from "./factor.js";\n${SERVICE.replace("+= By", "+= By * factor")}`);
  const reloads = (count) => until(() => second.said().split("Reloaded").length > count, second.said);
  await reloads(1);
  assert.equal(await second.increment("/counter", 1), 12);
  write("factor.ts", "export const factor = 100;");
  await reloads(2);
  assert.equal(await second.increment("/counter", 1), 112);
  console.log("ok      --watch runs the new code of the module and of its import");
} finally {
  killAll();
  rmSync(scratch, { recursive: true, force: true });
}
