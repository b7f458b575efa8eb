// Runs the project in test/fixtures/v2 against the built package. types.test.ts compiles it.
import { readFileSync } from "node:fs";
import path from "node:path";
import { service } from "dsshost";
import { expect, it } from "vitest";
import { bin, launch } from "../e2e/support.js";
import dryerService, { Dryer, saved } from "../fixtures/v2/services/dryer.js";
import { entriesOf, replayed } from "../record/support.js";
import { testNode } from "../support.js";
import { fixturesOf, programsOf, projectOf, runPrograms } from "./released-project.js";

const STATE_FILE = "Dryer.Config.xml";
const stateIn = (folder: string) => readFileSync(path.join(folder, STATE_FILE), "utf8");

it("the programs run as they did", async () => {
  await runPrograms(
    programsOf("v2").filter((name) => name !== "http"),
    projectOf("v2"),
  );
});

it("the state file loads as what it was saved from, and that is still saved as the same text", async () => {
  const { node, clock, root } = await testNode({ root: projectOf("v2") });
  const reader = await clock.runUntil(node.create(dryerService, { stateFile: STATE_FILE }));
  expect({ ...(await reader.get()).Offsets }).toEqual(saved.Offsets);
  expect(await reader.get()).toMatchObject({ Setpoint: 60, Password: "********" });
  expect(await reader.unlocks({ Guess: saved.Password })).toEqual({ Fits: true });

  const handlers = { dry: () => ({ Minutes: 0 }), unlocks: () => ({ Fits: false }) };
  const writer = service(Dryer, { handlers, path: "/writer", start: (self) => self.saveState() });
  await clock.runUntil(node.create(writer, { state: saved, stateFile: `new/${STATE_FILE}` }));
  expect(stateIn(path.join(root, "new"))).toBe(stateIn(fixturesOf("v2")));
});

it("the recording of an action replays", async () => {
  const file = path.join(fixturesOf("v2"), "dryer.mcap");
  expect((await entriesOf(file)).map(({ kind }) => kind)).toEqual(expect.arrayContaining(["report", "abandon"]));
  expect(await replayed(file, "/dryer", dryerService)).toMatchObject({ report: undefined, shortfall: undefined });
});

it("the manifests and the options start a node that answers the program", async () => {
  const cwd = projectOf("v2");
  const words = "laundry.manifest.xml -p 0 --param Room=attic --allow-origin http://localhost:5173".split(" ");
  const node = launch(process.execPath, [bin, ...words], {
    cwd,
    env: { ...process.env, DRYER_PASSWORD: "from-the-environment" },
  });
  await runPrograms(["http"], cwd, { ...process.env, DSS_NODE: await node.ready() });
  expect(await node.stop()).toMatchObject({ code: 0 });
});
