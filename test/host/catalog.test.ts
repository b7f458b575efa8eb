import { existsSync } from "node:fs";
import path from "node:path";
import { ContractDirectory, Directory } from "dsshost";
import { describe, expect, it } from "vitest";
import { LAMP, lampService, Light, manifest, nodeWith, record, SWITCH, type Files } from "../manifest/support.js";
import { faultOf } from "../support.js";

const SERVICE_B = "http://schemas.tempuri.org/2008/01/serviceb.html";

/** A module whose service runs at `/at`. Running it leaves a file beside it. */
const moduleFor = (id: string, at: string) => `import { writeFileSync } from "node:fs";
import { contract, service, t } from "dsshost";
writeFileSync(import.meta.filename + ".ran", "", { flag: "wx" });
export default service(contract({ id: "${id}", state: t.struct("State", {}) }), { path: "/${at}" });`;

const packageOf = (name: string, services: unknown, files: Files): Files => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({ name, dsshost: { services } }),
  ...Object.fromEntries(Object.entries(files).map(([file, text]) => [`node_modules/${name}/${file}`, text])),
});

async function setUp(files: Files, modules: string[] = [], id = LAMP) {
  const rig = await nodeWith({ "a.xml": manifest(record(id)), ...files }, { services: [], modules });
  return {
    ...rig,
    contracts: await rig.node.find(ContractDirectory),
    ran: (file: string) => existsSync(path.join(rig.root, `${file}.ran`)),
    startedAt: async () => (await rig.load("a.xml"))[0]!.path,
  };
}

describe("a contract is found", () => {
  const given = { "given.ts": moduleFor(SERVICE_B, "given") };
  const inRoot = { "services/deep/b.ts": moduleFor(SERVICE_B, "root") };
  const inPackage = packageOf("@acme/b", ["./b.ts"], { "b.ts": moduleFor(SERVICE_B, "package") });

  it.each([
    ["/given", { ...given, ...inRoot, ...inPackage }, ["Given.ts"]],
    ["/root", { ...inRoot, ...inPackage }, []],
    ["/package", inPackage, []],
    ["/package", { ...inRoot, ...inPackage }, ["@acme/b"]],
    ["/serviceb", {}, []],
  ])("in order of precedence: %s", async (expected, files, modules) => {
    expect(await (await setUp(files, modules, SERVICE_B)).startedAt()).toBe(expected);
  });

  it("without running the modules that are not needed", async () => {
    const { startedAt, ran, contracts } = await setUp({
      "services/lamp.ts": moduleFor(LAMP, "lamp"),
      "services/lamp.test.ts": moduleFor(LAMP, "test"),
      "services/lamp.view.js": moduleFor(LAMP, "view"),
      "services/other.ts": moduleFor("urn:other", "other"),
      ...packageOf("switches", { [SWITCH]: "./switch.ts" }, { "switch.ts": moduleFor(SWITCH, "switch") }),
    });
    const modules = ["lamp.ts", "lamp.test.ts", "lamp.view.js", "other.ts", "../node_modules/switches/switch.ts"];
    const whichRan = () => modules.map((file) => ran(`services/${file}`));
    expect((await contracts.get()).Contracts).toContainEqual(
      expect.objectContaining({ Contract: SWITCH, Origin: "package" }),
    );
    expect(await startedAt()).toBe("/lamp");
    expect(whichRan()).toEqual([true, false, false, false, false]);
    expect((await contracts.get()).UnloadedModules).toEqual([expect.stringContaining("other.ts")]);

    expect(await contracts.list({})).toMatchObject({ UnloadedModules: [], Failures: [] });
    expect(whichRan()).toEqual([true, false, false, true, true]);
  });

  it("in a module that does not spell it out, though another module is broken", async () => {
    const { startedAt, logged } = await setUp({
      "services/broken.ts": "\nexport const = 1;",
      "services/lamp.ts": moduleFor(LAMP, "lamp").replace("lamp.html", 'lamp" + ".html'),
    });
    expect(await startedAt()).toBe("/lamp");
    expect(logged("warning")).toEqual([expect.stringMatching(/broken\.ts:2: /)]);
  });

  it("in the first of two modules, with a warning", async () => {
    const files = { "services/a.ts": moduleFor(LAMP, "a"), "services/b.ts": moduleFor(LAMP, "b") };
    const { startedAt, logged } = await setUp(files);
    expect(await startedAt()).toBe("/a");
    expect(logged("warning")).toEqual([expect.stringMatching(/a\.ts and .*b\.ts both implement/)]);
  });
});

it.each([
  ["does not compile", "m.ts", "\nexport const = 1;", /m\.ts:2: /],
  ["throws", "m.ts", 'const why: string = "No port";\nthrow new Error(why);', /m\.ts:\d+: No port$/],
  ["imports what is absent", "m.ts", '\nimport "left-out";', /m\.ts:2: Cannot find "left-out"\. Install it/],
  ["exports no service", "m.ts", "export const a = 1;", /m\.ts: It exports no service/],
  ["is an assembly", "m.dll", "MZ", /m\.dll: A \.NET assembly cannot run here/],
  ["is no code", "m.xml", "<a/>", /m\.xml: This is not a module/],
])("a given module that %s is named with its cause", async (_, name, text, message) => {
  const { node } = await setUp({ [name]: text }, [name]);
  const { failures, unreadable } = await node.startAll({ manifests: [], contracts: [] });
  expect([unreadable, failures.map(({ reason }) => reason)]).toEqual([true, [expect.stringMatching(message)]]);
});

it("a given module that no manifest starts is mentioned, with the option that would", async () => {
  const { node, logged } = await setUp({ "m.ts": moduleFor(SWITCH, "idle") }, ["m.ts"], SERVICE_B);
  await node.startAll({ manifests: ["a.xml"], contracts: [] });
  expect(logged("warning")).toEqual([expect.stringContaining(`add: --contract ${SWITCH}`)]);
});

it("a program loads a shipped manifest by its name, unless the root has a file of that name", async () => {
  const shipped = await nodeWith({});
  expect((await shipped.load("tutorial")).map(({ contract }) => contract)).toContain(SERVICE_B);
  for (const name of ["tutorial", "tutorial.manifest.xml"]) {
    const own = await nodeWith({ [name]: manifest(record(LAMP)) });
    expect(await own.load("tutorial")).toEqual([{ contract: LAMP, path: "/lamp" }]);
  }
});

it("an index that is wrong is named", async () => {
  const wrong = await setUp({ "services/services.json": `{ "${LAMP}": "./m.ts" }`, "services/m.ts": "" });
  expect((await faultOf(wrong.startedAt())).reason).toMatch(/m\.ts exports no service for it/);
  const unreadable = await setUp({ "services/services.json": "{ oops" });
  expect((await faultOf(unreadable.startedAt())).reason).toMatch(/failed to load: .*services\.json/);
});

describe("/contractdirectory", () => {
  it("describes a service, a generic contract and a system service, and starts none", async () => {
    const { node } = await nodeWith({}, { services: [lampService()] });
    const contracts = await node.find(ContractDirectory);
    const lamp = await contracts.describe({ Contract: LAMP });
    expect(lamp).toMatchObject({ Path: "/lamp", Offers: [Light.id], Operations: [{ Name: "dim", Verb: "update" }] });
    expect(JSON.parse(lamp.State).properties.Level.maximum).toBe(100);
    expect((await contracts.describe({ Contract: Light.id })).Path).toBeUndefined();
    expect((await contracts.describe({ Contract: Directory.id })).Path).toBe("/directory");
    expect((await faultOf(contracts.describe({ Contract: `${LAMP}l` }))).reason).toContain(`Did you mean ${LAMP}?`);
    expect(node.runtime.registry.at("/lamp")).toBeUndefined();
  });

  it("can load every shipped service that an index names", async () => {
    const { Contracts, Failures } = await (await setUp({})).contracts.list({});
    const shipped = Contracts.filter(({ Origin }) => Origin === "shipped");
    expect(shipped.map(({ Contract }) => Contract)).toContain(SERVICE_B);
    expect(Failures).toEqual([]);
    const { node } = await setUp({});
    for (const { Contract } of shipped) expect((await node.catalog.find(Contract))?.contract.id).toBe(Contract);
  });
});
