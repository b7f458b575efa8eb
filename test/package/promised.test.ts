// Runs the project in test/fixtures/v1 against the built package. types.test.ts compiles it.
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { service } from "dsshost";
import { expect, it } from "vitest";
import { bin, launch, repository } from "../e2e/support.js";
import { Greenhouse, saved } from "../fixtures/v1/services/greenhouse.js";
import { testNode } from "../support.js";
import { fixturesOf, programsOf, projectOf, runPrograms } from "./released-project.js";

const FIXTURES = fixturesOf("v1");
const STATE_FILE = "Greenhouse.Config.xml";
const NEED_A_NODE = ["client", "http"];
const programs = programsOf("v1");
const stateIn = (folder: string) => readFileSync(path.join(folder, STATE_FILE), "utf8");

it("each entry point has a program", () => {
  const { exports } = JSON.parse(readFileSync(path.join(repository, "package.json"), "utf8"));
  const entryPoints = Object.keys(exports).filter((subpath) => exports[subpath].types !== undefined);
  expect([...programs, ...programsOf("v2")]).toEqual(
    expect.arrayContaining(entryPoints.map((subpath) => subpath.slice(2) || "dsshost")),
  );
});

it("the programs run as they did", async () => {
  await runPrograms(
    programs.filter((name) => !NEED_A_NODE.includes(name)),
    projectOf("v1"),
  );
});

it("the state file loads as what it was saved from, and that is still saved as the same text", async () => {
  const { node, clock, root } = await testNode({ root: projectOf("v1") });
  const handlers = { setTarget() {}, countPlaces: () => ({ Count: 0 }) };
  const reader = await clock.runUntil(node.create(service(Greenhouse, { handlers }), { stateFile: STATE_FILE }));
  expect(await reader.get()).toEqual(saved);

  const writer = service(Greenhouse, { handlers, path: "/writer", start: (self) => self.saveState() });
  await clock.runUntil(node.create(writer, { state: saved, stateFile: `new/${STATE_FILE}` }));
  expect(stateIn(path.join(root, "new"))).toBe(stateIn(FIXTURES));
});

it("the options, the manifest and the security file start a node that answers programs and commands", async () => {
  const cwd = projectOf("v1");
  const node = launch(process.execPath, [bin, "@node.args"], { cwd });
  const env = { ...process.env, DSS_NODE: await node.ready() };
  await runPrograms(NEED_A_NODE, cwd, env);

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
