import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { shippedManifests } from "../../runtime/host/installation.js";
import { bin, projectWith, COUNTER, counterSource, dsshost, folderWith, launch, manifestOf } from "./support.js";

it("check passes every shipped manifest, and writes nothing", async () => {
  const folder = folderWith();
  expect(await dsshost(["check", ...shippedManifests().keys()], folder).ended).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^Checked \d+ manifests? with \d+ services: 0 errors, \d+ warnings?\.\n$/m),
    stderr: "",
  });
  expect(readdirSync(folder)).toEqual([]);
});

it("check prints each problem with its file and line, and fails", async () => {
  const folder = folderWith({ "a.xml": manifestOf(COUNTER) });
  const { code, stdout } = await dsshost(["check", "a.xml", "absent.xml"], folder).ended;
  expect(stdout.split("\n")).toEqual([
    expect.stringMatching(/^a\.xml:5: error: .*counter\.html/),
    expect.stringMatching(/^absent\.xml(:1)?: error: /),
    "Checked 2 manifests with 1 service: 2 errors, 0 warnings.",
    "",
  ]);
  expect(code).toBe(1);
});

it("check --json reaches a slow pipe whole, whatever a module prints", async () => {
  const folder = projectWith({
    "a.xml": manifestOf(...Array(3000).fill(COUNTER)),
    "counter.js": `console.log("Loading");\n${counterSource("multiple: true, initialState: undefined,")}`,
  });
  const pipeline =
    '"$0" "$1" check --json -d counter.js a.xml absent.xml | (read -r first; sleep 0.3; echo "$first"; cat)';
  const { stdout } = await launch("sh", ["-c", pipeline, process.execPath, bin], { cwd: folder }).ended;
  const [present, absent] = JSON.parse(stdout);
  expect(stdout.length).toBeGreaterThan(4 * 65_536);
  expect(present).toEqual({
    file: "a.xml",
    records: Array(3000).fill({ contract: COUNTER, installed: true, partners: [] }),
    problems: [],
  });
  expect(absent).toMatchObject({ file: "absent.xml", records: [], problems: [{ severity: "error" }] });
});
