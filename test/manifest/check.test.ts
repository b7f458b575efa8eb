import { readdirSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { checkManifests } from "../../runtime/node/check.js";
import { entry, folderWith, LAMP, lampService, lampState, Lamp, manifest, nodeWith, record } from "./support.js";
import { stateEntry, SWITCH, switchService } from "./support.js";

it("reports what each partner points at, and writes nothing", async () => {
  const partners = [
    stateEntry("S.xml"),
    entry("sw:Light", { serviceName: "this:Hall" }),
    entry("Entity", { service: "http://localhost/Base" }),
    entry("sw:Far", { service: "http://localhost:40000/directory" }),
  ];
  const root = folderWith({
    "a.xml": manifest(record("urn:absent", {}, ...partners), record(LAMP, { name: "this:Hall" })),
    "s.xml": "",
  });
  expect(await checkManifests(["a.xml"], { root, modules: [], services: [lampService()] })).toEqual([
    {
      file: "a.xml",
      records: [
        {
          contract: "urn:absent",
          installed: false,
          partners: [
            { name: "StateService", file: path.join(root, "s.xml"), exists: true },
            { name: "Light", record: 1 },
            { name: "Entity", entity: "Base" },
            { name: "Far", uri: "http://localhost:40000/directory" },
          ],
        },
        { contract: LAMP, installed: true, partners: [] },
      ],
      problems: [{ severity: "error", line: 3, message: expect.stringContaining("No installed service") }],
    },
  ]);
  expect(readdirSync(root)).toEqual(["a.xml", "s.xml"]);
});

const usual = [lampService(), switchService()];
const withState = (file: string, at?: string) => record(LAMP, { at }, stateEntry(file));
const switchTo = (service: string) => record(SWITCH, {}, entry("sw:Light", { service }));
const required = lampService({ initialState: { file: "absent.xml" } });

it.each([
  ["nothing wrong", [switchTo("/lamp"), withState("good.xml")], usual, undefined],
  [
    "a partner that a policy creates",
    [record(SWITCH)],
    [lampService(), switchService("CreateAlways", false, Lamp)],
    undefined,
  ],
  ["a path wanted twice", [record(LAMP), record(LAMP)], usual, /^4 error: \/lamp is wanted by/],
  ["a system service's path", [record(LAMP, { at: "/directory" })], usual, /^3 error: .*a system service/],
  ["an unnamed partner", [record(SWITCH)], usual, /^3 error: Partner Light: Nothing names it/],
  ["nobody at a partner's path", [switchTo("/attic")], usual, /^4 error: .*No record here has the path \/attic/],
  ["the wrong service at that path", [switchTo("/directory")], usual, /^4 error: .*does not offer/],
  ["nobody to use", [record(SWITCH)], [switchService("UseExisting")], /^3 error: .*Nothing here offers/],
  ["nothing to create", [record(SWITCH)], [switchService("CreateAlways")], /^3 error: .*cannot be created/],
  ["a bad state file", [withState("bad.xml")], usual, /^4 error: .*bad\.xml:2: .*Level/],
  ["an absent, required state file", [record(LAMP)], [required], /^3 error: .*absent\.xml does not exist/],
  ["an absent state file", [withState("absent.xml")], usual, /^4 warning: .*starts with its defaults/],
  ["a shared state file", [withState("good.xml"), withState("good.xml", "/b")], usual, /^6 warning: .*changes both/],
  ["an unknown partner", [record(LAMP, {}, entry("sw:Fuse"))], usual, /^4 warning: .*no partner named Fuse/],
  [
    "a state that would not come back",
    [record(LAMP)],
    [lampService({ multiple: true, persist: "onChange" })],
    /^3 warning: .*will not come back/,
  ],
])("with %s, it finds an error exactly if loading fails", async (_, records, services, expected) => {
  const files = {
    "a.xml": manifest(...records),
    "good.xml": lampState("<Level>1</Level>"),
    "bad.xml": lampState("<Level>high</Level>"),
  };
  const { root, load } = await nodeWith(files, { services });
  const [report] = await checkManifests(["a.xml"], { root, modules: [], services });
  const problems = report!.problems.map(({ line, severity, message }) => `${line} ${severity}: ${message}`);
  expect(problems).toEqual(expected ? [expect.stringMatching(expected)] : []);
  const failed = await load("a.xml").then(
    () => false,
    () => true,
  );
  expect(failed).toBe(report!.problems.some(({ severity }) => severity === "error"));
});

it("a partner that another of the manifests supplies is only a warning", async () => {
  const root = folderWith({ "a.xml": manifest(record(SWITCH)), "b.xml": manifest(record(LAMP)) });
  const services = [lampService(), switchService("UseExisting")];
  const reports = await checkManifests(["a.xml", "b.xml"], { root, modules: [], services });
  expect(reports.map(({ problems }) => problems)).toEqual([
    [{ severity: "warning", line: 3, message: expect.stringContaining("Load b.xml along") }],
    [],
  ]);
});
