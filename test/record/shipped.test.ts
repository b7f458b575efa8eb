import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { dsshost } from "../e2e/support.js";
import { scratchFolder } from "../support.js";
import { FIXTURES } from "./support.js";

test.each([
  ["wander", "/wander"],
  ["tutorial-3", "/roboticstutorial3"],
  ["two-motor-drive", "/drive"],
])("a recording of %s by release 88cd794 replays with no difference", async (name, service) => {
  const file = path.join(scratchFolder(), "run.mcap");
  writeFileSync(file, gunzipSync(readFileSync(path.join(FIXTURES, `${name}.mcap.gz`))));
  const { code, stdout } = await dsshost(["replay", file, "--service", service]).ended;
  expect(stdout).toMatch(/recorded by an earlier release.*\n.*no difference/);
  expect(code).toBe(0);
});
