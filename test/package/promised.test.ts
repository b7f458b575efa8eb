// Runs the project in test/fixtures/v1 against the built package. types.test.ts compiles it.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { service } from "dsshost";
import { transformSync } from "esbuild";
import { expect, it } from "vitest";
import { bin, launch, projectWith, repository } from "../e2e/support.js";
import { Greenhouse, saved } from "../fixtures/v1/services/greenhouse.js";
import { testNode } from "../support.js";

const FIXTURES = path.join(repository, "test/fixtures/v1");
const STATE_FILE = "Greenhouse.Config.xml";
const NEED_A_NODE = ["client", "http"];
const programs = readdirSync(path.join(FIXTURES, "programs")).map((file) => path.basename(file, ".ts"));
const stateIn = (folder: string) => readFileSync(path.join(folder, STATE_FILE), "utf8");

function project() {
  const folder = projectWith();
  cpSync(FIXTURES, folder, { recursive: true });
  return folder;
}

/** One after another in one process, since starting Node takes longer than they do. */
async function run(names: string[], cwd: string, env = process.env) {
  for (const name of names) {
    const source = readFileSync(path.join(cwd, `programs/${name}.ts`), "utf8");
    writeFileSync(path.join(cwd, `programs/${name}.js`), transformSync(source, { loader: "ts" }).code);
  }
  const main = names.map((name) => `await import("./programs/${name}.js"); console.log("${name}");`).join("\n");
  const ended = await launch(process.execPath, ["--input-type=module", "--eval", main], { cwd, env }).ended;
  expect(ended).toEqual({ code: 0, stdout: `${names.join("\n")}\n`, stderr: "" });
}

it("each entry point has a program", () => {
  const { exports } = JSON.parse(readFileSync(path.join(repository, "package.json"), "utf8"));
  const entryPoints = Object.keys(exports).filter((subpath) => exports[subpath].types !== undefined);
  expect(programs).toEqual(expect.arrayContaining(entryPoints.map((subpath) => subpath.slice(2) || "dsshost")));
});

it("the programs run as they did", async () => {
  await run(
    programs.filter((name) => !NEED_A_NODE.includes(name)),
    project(),
  );
});

it("the state file loads as what it was saved from, and that is still saved as the same text", async () => {
  const { node, clock, root } = await testNode({ root: project() });
  const handlers = { setTarget() {}, countPlaces: () => ({ Count: 0 }) };
  const reader = await clock.runUntil(node.create(service(Greenhouse, { handlers }), { stateFile: STATE_FILE }));
  expect(await reader.get()).toEqual(saved);

  const writer = service(Greenhouse, { handlers, path: "/writer", start: (self) => self.saveState() });
  await clock.runUntil(node.create(writer, { state: saved, stateFile: `new/${STATE_FILE}` }));
  expect(stateIn(path.join(root, "new"))).toBe(stateIn(FIXTURES));
});

it("the options, the manifest and the security file start a node that answers programs and commands", async () => {
  const cwd = project();
  const node = launch(process.execPath, [bin, "@node.args"], { cwd });
  const env = { ...process.env, DSS_NODE: await node.ready() };
  await run(NEED_A_NODE, cwd, env);

  const command = async (line: string) => {
    const args = [bin, ...line.split(" "), "--json", "--token", "the-token-of-the-owner", "--timeout", "30s"];
    const { code, stdout, stderr } = await launch(process.execPath, args, { cwd, env }).ended;
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return JSON.parse(stdout);
  };
  const answers = await Promise.all(
    [
      "ls /heaters",
      "get /greenhouse Places[0].Level",
      "set /greenhouse Target=31",
      "call /greenhouse countPlaces",
      "watch /heaters/south --count 1",
    ].map(command),
  );
  expect(answers).toMatchObject([
    [{ Path: "/heaters/south", Contract: "http://example.org/2026/12/heater.html" }],
    3,
    { Target: 31, Drops: "9007199254740993" },
    { Count: 2 },
    { op: "replace", body: { Degrees: 26 } },
  ]);

  expect(await node.stop()).toMatchObject({ code: 0, stderr: "" });
  expect(stateIn(cwd)).toBe(stateIn(FIXTURES).replace("<Target>23<", "<Target>31<"));
  expect(existsSync(path.join(cwd, "run.mcap"))).toBe(true);
});
