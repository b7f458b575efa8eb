import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { scratchFolder } from "../support.js";
import { counterSource, folderWith, launch, projectWith, repository, runningNode } from "./support.js";

async function succeeds(cwd: string, program: string, ...args: string[]) {
  const { code, stdout, stderr } = await launch(program, args, { cwd }).ended;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}
const tool = (name: string) => path.join(repository, `bin/${name}.js`);

it("new, test, run and edit, pack, install elsewhere with no registry, run", { timeout: 180_000 }, async () => {
  const parent = scratchFolder();
  const project = path.join(parent, "DoorLock");
  await succeeds(parent, process.execPath, tool("dssnewservice"), "/service:DoorLock");
  expect(await succeeds(project, process.execPath, "test/door-lock.test.js")).toMatch(/pass 1\n/);

  const node = await runningNode(["--watch", "DoorLock"], project);
  await node.post("/doorlock/increment", { By: 2 });
  // A plain ES module, which Node itself loads and would never load again.
  const source = path.join(project, "services/door-lock.ts");
  const factor = path.join(project, "services/factor.js");
  writeFileSync(factor, "export const factor = 5;");
  writeFileSync(
    source,
    `import { factor } from "./factor.js";\n${readFileSync(source, "utf8").replace("+= By", "+= By * factor")}`,
  );
  await node.shows("stderr", /Reloaded/);
  writeFileSync(factor, "export const factor = 10;");
  await node.shows("stderr", /Reloaded[^]*Reloaded/);
  await node.post("/doorlock/increment");
  expect((await node.stop()).code).toBe(0);

  const elsewhere = folderWith({ "package.json": "{}" });
  await succeeds(project, process.execPath, tool("dssdeploy"), "DoorLock", path.join(elsewhere, "lock.tgz"));
  rmSync(project, { recursive: true });
  await succeeds(elsewhere, "npm", "install", "--offline", "--no-audit", "--cache", scratchFolder(), "./lock.tgz");
  expect(existsSync(path.join(elsewhere, "node_modules/door-lock/node_modules/jolt-physics"))).toBe(false);

  const installed = launch(path.join(elsewhere, "node_modules/.bin/door-lock"), ["-p:0"], { cwd: elsewhere });
  const url = await installed.ready();
  await fetch(`${url}/doorlock/increment`, { method: "POST" });
  expect(await (await fetch(`${url}/doorlock`)).json()).toEqual({ Count: 22 });
  const script = /\/\.console\/[^"]+\.js/.exec(await (await fetch(`${url}/doorlock?format=html`)).text());
  expect((await fetch(url + script![0])).status).toBe(200);
  expect((await installed.stop()).code).toBe(0);
  expect(readFileSync(path.join(elsewhere, "DoorLock.Config.xml"), "utf8")).toContain("<Count>22</Count>");
});

it("--watch keeps the state of a service in a worker, and saves it at the stop", async () => {
  const source = counterSource('isolation: "worker"');
  const project = projectWith({ "counter.js": source });
  const node = await runningNode(["--watch", "/d:counter.js"], project);
  await node.post("/counter/increment");
  writeFileSync(path.join(project, "counter.js"), `${source}\n`);
  await node.shows("stderr", /Reloaded/);
  expect(await node.get("/counter")).toEqual({ Count: 1 });
  expect((await node.stop()).code).toBe(0);
  expect(readFileSync(path.join(project, "Counter.xml"), "utf8")).toContain("<Count>1</Count>");
});
