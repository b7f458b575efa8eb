import { readFileSync } from "node:fs";
import path from "node:path";
import { contract, ManifestLoader, op, service, t } from "dsshost";
import { afterEach, describe, expect, it, vi } from "vitest";
import check from "../../runtime/cli/commands/check.js";
import { ManifestEditor } from "../../runtime/features/editor/contract.js";
import { Watcher } from "../../runtime/features/reload/watcher.js";
import { checkManifests } from "../../runtime/node/check.js";
import { perform } from "../cli/support.js";
import { eventually, faultOf } from "../support.js";
import { composed, declare, folderWith, include, nodeWith, record, setting } from "./support.js";
import { stateEntry, writeFiles, type Files } from "./support.js";

const Oven = contract({
  id: "urn:oven",
  state: t.struct("OvenState", {
    Host: t.string({ default: "" }),
    Minutes: t.int({ default: 5, maximum: 5000 }),
    Pin: t.string({ default: "", secret: true, pattern: "^\\d*$" }),
    Password: t.string({ default: "", secret: true }),
    Reading: t.int({ transient: true }),
    Link: t.optional(t.struct("Link", { Port: t.int({ default: 502 }), Unit: t.int({ default: 1 }) })),
    Steps: t.list(t.int()),
  }),
  operations: { tell: op.query(t.struct("Tell", {}), t.struct("Told", { Password: t.string() })) },
});
const services = [
  service(Oven, {
    path: "/oven",
    persist: "onChange",
    handlers: { tell: ({ state, log }) => (log.info(`Using ${state.Password}`), { Password: state.Password }) },
  }),
];
const oven = (fields: Record<string, string>, ...partners: string[]) =>
  setting(record(Oven.id, {}, ...partners), fields);
const PLANTED = "hunter2-planted";
const SECRET = declare('Name="Password" Env="OVEN_PASSWORD"');

async function lab(files: Files) {
  const rig = await nodeWith(files, { services });
  const start = (parameters = {}) => rig.clock.runUntil(rig.node.load("a.xml", { parameters }));
  const read = (name: string) => readFileSync(path.join(rig.root, name), "utf8");
  return { ...rig, start, read, oven: rig.node.client(Oven, "/oven") };
}

afterEach(() => void vi.unstubAllEnvs());

describe("a parameter", () => {
  const text = composed([declare('Name="Host" Default="default" Env="OVEN_HOST"')], oven({ Host: "${Host}" }));

  it.each([
    ["", {}, "default"],
    ["variable", {}, "variable"],
    ["variable", { Host: "given" }, "given"],
    ["variable", { Host: "" }, ""],
    ["", { Host: " </Set><Set> &amp; ${Host} $& " }, " </Set><Set> &amp; ${Host} $& "],
  ])("with the variable %j and %j given is %j", async (variable, parameters, expected) => {
    vi.stubEnv("OVEN_HOST", variable);
    const { start, oven } = await lab({ "a.xml": text });
    await start(parameters);
    expect((await oven.get()).Host).toBe(expected);
  });

  it("is not replaced without <Parameters>, nor after $$", async () => {
    const plain = await lab({ "a.xml": composed([], oven({ Host: "${Host}" })) });
    await plain.start();
    expect((await plain.oven.get()).Host).toBe("${Host}");
    expect(plain.logged("warning")).toEqual([expect.stringMatching(/^a\.xml:4: .* has no <Parameters>/)]);
    const escaped = await lab({ "a.xml": composed([declare()], oven({ Host: "$${Host}" })) });
    await escaped.start();
    expect((await escaped.oven.get()).Host).toBe("${Host}");
  });

  it("warns that 1.000 is ambiguous", async () => {
    const { start, logged } = await lab({ "a.xml": composed([declare('Name="M"')], oven({ Minutes: "${M}" })) });
    await start({ M: "1.000" });
    expect(logged("warning")).toEqual([expect.stringMatching(/^a\.xml:4: Minutes from \$\{M\}: .*ambiguous.* 1000 /)]);
  });

  it("is given with --param", async () => {
    const root = folderWith({ "a.xml": composed([declare('Name="P"'), include("${P}.xml")]) });
    const run = (...words: string[]) => perform(check, "--root", root, "a.xml", ...words);
    expect(JSON.stringify(await run("--param", "P=a=b"))).toContain("a=b.xml cannot be included");
    await expect(run("--param", "P")).rejects.toThrow("--param Host=oven.local");
    await expect(run("--param", "P=1", "--param", "P=2")).rejects.toThrow("twice");
  });
});

describe("a Set", () => {
  it("overrides the state file, which keeps its own values through saves", async () => {
    const sets = { Host: "set-host", Password: PLANTED, "Link.Port": "9", Steps: "[1, 2]", Reading: "77" };
    const {
      start,
      oven: client,
      read,
      node,
    } = await lab({
      "a.xml": composed([], oven(sets, stateEntry("oven.xml"))),
      "oven.xml": '<OvenState xmlns="urn:oven"><Host>own</Host><Link><Port>7</Port><Unit>3</Unit></Link></OvenState>',
    });
    await start();
    const state = await client.get();
    expect(state).toMatchObject({ Host: "set-host", Link: { Port: 9, Unit: 3 }, Steps: [1, 2], Reading: 77 });
    await client.replace({ ...state, Minutes: 40, Link: { Port: 9, Unit: 4 } });
    await node.close({ save: true });
    expect(read("oven.xml")).toMatch(/<Host>own<.*<Minutes>40<.*<Port>7<.*<Unit>4</s);
    expect(read("oven.xml")).not.toMatch(/set-host|hunter2|<int>|Reading/);
  });

  it("holds after a reload, and is still not saved", async () => {
    const code = (step: number) => `import { contract, op, service, t } from "dsshost";
const state = t.struct("S", { Host: t.string(), Count: t.int() });
export default service(contract({ id: "urn:c", state, operations: { add: op.update(t.struct("A", {})) } }), {
  path: "/c", persist: "onChange", handlers: { add: (self) => void (self.state.Count += ${step}) } });`;
    const { node, root, start, logged, read } = await lab({
      "a.xml": composed([include("part/b.xml", "/left")]),
      "part/b.xml": composed([], setting(record("urn:c"), { Host: "set-host" })),
      "part/services/c.ts": code(1),
    });
    const watcher = new Watcher(node.runtime, node.catalog);
    await start();
    writeFiles(root, { "part/services/c.ts": code(10) });
    await eventually(() => expect(logged()).toContain("Reloaded /left/c"));
    await watcher.close();
    const client: any = node.client(node.runtime.registry.at("/left/c")!.facet.contract, "/left/c");
    await client.add();
    expect(await client.get()).toEqual({ Host: "set-host", Count: 10 });
    expect(read("store/left/c.config.xml")).toContain("<Count>10<");
    expect(read("store/left/c.config.xml")).not.toContain("set-host");
  });
});

const fanOut = Object.fromEntries(
  [1, 2, 3, 4].map((n) => [`${n}.xml`, composed(n === 4 ? [] : Array<string>(11).fill(include(`${n + 1}.xml`)))]),
);
const doubling = Object.fromEntries(
  [1, 2, 3].map((n) => [
    `${n}.xml`,
    composed([declare('Name="A"'), n < 3 ? include(`${n + 1}.xml`, "", { A: "${A}".repeat(300) }) : ""]),
  ]),
);
const needy = { "b.xml": composed([declare('Name="Host"')]) };

it.each<[string, string[], Record<string, string>, object, Files, RegExp]>([
  [
    "a missing parameter",
    [declare('Name="H" Env="NOT_SET"')],
    {},
    {},
    {},
    /^a\.xml:3: .* H has no value.*--param H=.*NOT_SET/,
  ],
  ["an unknown --param", [declare('Name="Host" Default=""')], {}, { host: 1 }, {}, /^a\.xml:3: .*Did you mean Host/],
  [
    "an unknown reference",
    [declare('Name="Host" Default=""')],
    { Host: "${Hots}" },
    {},
    {},
    /^a\.xml:4: .*Did you mean Host/,
  ],
  ["an undeclared variable", [declare()], { Host: "${PATH}" }, {}, {}, /^a\.xml:4: There is no parameter PATH/],
  ["an open reference", [declare()], { Host: "${Host" }, {}, {}, /^a\.xml:4: .*Write \$\{Name\}/],
  ["a misspelt attribute", [declare('Name="H" Defualt="1"')], {}, {}, {}, /^a\.xml:3: .*Did you mean Default/],
  ["a misspelt element", ["<Paramters/>"], {}, {}, {}, /^a\.xml:3: .*Write <Parameters>/],
  ["a missing argument", [include("b.xml")], {}, {}, needy, /^a\.xml:3: .*Add <Argument Name="Host">/],
  ["an unknown argument", [include("b.xml", "", { Hots: "" })], {}, {}, needy, /^a\.xml:3: .*Did you mean Host/],
  ["a missing include", [include("b.xml")], {}, {}, {}, /^a\.xml:3: b\.xml cannot be included.*Correct the path/],
  ["a broken include", [include("b.xml")], {}, {}, { "b.xml": "\n<a" }, /^b\.xml:2: /],
  ["a bad prefix", [include("b.xml", "/a b")], {}, {}, {}, /^a\.xml:3: "\/a b" cannot be/],
  [
    "a circle",
    [include("b.xml")],
    {},
    {},
    { "b.xml": composed([include("./A.xml")]) },
    /^b\.xml:3: .*a\.xml includes b\.xml includes a\.xml\. Remove/,
  ],
  ["includes that multiply", [include("1.xml")], {}, {}, fanOut, /^\d\.xml:\d+: .*limit of 1000 includes/],
  ["a value that multiplies", [include("1.xml", "", { A: "x" })], {}, {}, doubling, /^2\.xml:4: .*65536 characters/],
  ["no such field", [], { Minuts: "1" }, {}, {}, /^a\.xml:4: OvenState has no field Minuts\. Did you mean Minutes/],
  ["a field of Object", [], { constructor: "1" }, {}, {}, /^a\.xml:4: OvenState has no field constructor/],
  [
    "the wrong type",
    [declare('Name="M"')],
    { Minutes: "${M}" },
    { M: "1,5" },
    {},
    /^a\.xml:4: Minutes from \$\{M\}: .*"1,5".*no comma/,
  ],
  ["a value out of range", [], { Minutes: "9999" }, {}, {}, /^a\.xml:4: Minutes: .*5000/],
])(
  "%s names the file, the line and the cure, and nothing starts",
  async (_, head, sets, parameters, files, expected) => {
    const { start, node, root } = await lab({
      "a.xml": composed(head, oven(sets), record(Oven.id, { at: "/sound" })),
      ...files,
    });
    expect((await faultOf(start(parameters))).reason).toMatch(new RegExp(expected.source, "m"));
    expect(node.runtime.registry.listed(Oven.id)).toEqual([]);
    const [report] = await checkManifests(["a.xml"], { root, modules: [], services, parameters: { ...parameters } });
    const told = report!.problems.map(({ file = "a.xml", line, message }) => `${file}:${line}: ${message}`);
    expect(told).toContainEqual(expect.stringMatching(expected));
  },
);

describe("a value from the environment, or for a secret field,", () => {
  it("reaches the service through an include, and not the log, the loader, the editor or the file", async () => {
    vi.stubEnv("OVEN_PASSWORD", PLANTED);
    const {
      start,
      node,
      oven: client,
      logged,
      read,
    } = await lab({
      "a.xml": composed([SECRET, include("b.xml", "", { P: "${Password}" })]),
      "b.xml": composed([declare('Name="P"')], oven({ Password: "${P}" })),
    });
    await start();
    expect(await client.tell({})).toEqual({ Password: PLANTED });
    await client.replace({ ...(await client.get()), Minutes: 6 });
    expect(logged()).toContain("Using ********");
    const editor = await node.client(ManifestEditor, "/manifesteditor").open({ File: "a.xml" });
    const loader = await node.client(ManifestLoader, "/manifestloader").get();
    expect(JSON.stringify([logged(), editor, loader, read("store/oven.config.xml")])).not.toContain(PLANTED);
  });

  it.each([
    ["a plain field, where it is shown", oven({ Minutes: "${Given}" }), true],
    ["a secret field", oven({ Pin: "${Given}" }), false],
    ["a number", oven({ Minutes: "${Password}" }), false],
    ["a list", oven({ Steps: "${Password}" }), false],
    ["a path", record(Oven.id, { at: "/${Password}" }), false],
    ["a contract", record("urn:${Password}"), false],
  ])("is not in the error for %s", async (_, entry, isShown) => {
    vi.stubEnv("OVEN_PASSWORD", "pw1");
    const { start } = await lab({ "a.xml": composed([SECRET + declare('Name="Given"')], entry) });
    expect((await faultOf(start({ Given: "pw1" }))).reason.includes("pw1")).toBe(isShown);
  });
});

describe("a caller", () => {
  const outside = () => path.join(folderWith({ "b.xml": composed([], oven({})) }), "b.xml");
  async function remotely(text: string) {
    const { node, clock } = await lab({ "a.xml": text });
    const loading = node.client(ManifestLoader, "/manifestloader").load({ Manifest: "a.xml" });
    return (await faultOf(clock.runUntil(loading))).reason;
  }

  it("of /manifestloader reads no variable and no file elsewhere, and cannot tell whether one exists", async () => {
    const text = composed([SECRET], oven({ Host: "${Password}" }));
    const unset = await remotely(text);
    vi.stubEnv("OVEN_PASSWORD", PLANTED);
    for (const reason of [unset, await remotely(text)])
      expect(reason).toMatch(/a\.xml:3: .*cannot read the environment[^\n]*$/);
    const file = outside();
    await (await lab({ "a.xml": composed([include(file)]) })).start();
    for (const each of [file, file.replace("b.xml", "none.xml")]) {
      expect(await remotely(composed([include(each)]))).toContain("cannot be included. Give an .xml file under");
    }
    const chosen = composed([declare(`Name="F" Default="${file}"`)], oven({}, stateEntry("${F}")));
    expect(await remotely(chosen)).toContain("${F} cannot be named");
  });

  it("of the editor loses nothing on a save, and cannot reach for a variable or a file elsewhere", async () => {
    const entry = setting(record(Oven.id, { at: "/${Name}" }), { Password: "${Password}" });
    const text = composed([SECRET + declare('Name="Name" Default="big"'), include("b.xml", "/left")], entry);
    const { node, read } = await lab({ "a.xml": text, "b.xml": composed([], oven({})) });
    const editor = node.client(ManifestEditor, "/manifesteditor");
    const File = "a.xml";
    const { Version, Review } = await editor.open({ File });
    expect(Review).toMatchObject({ Records: [{ Path: "/${Name}" }], Problems: [] });
    const { Text } = await editor.edit({
      File,
      Text: text,
      Change: { $type: "SetPath", Record: 0, Path: "/${Name}/oven" },
    });
    await editor.save({ File, Version, Text });
    expect(read(File)).toBe(text.replace("/${Name}", "http://localhost/${Name}/oven"));

    const refusal = async (from: string, to: string) =>
      (await faultOf(editor.edit({ File, Text: Text.replace(from, to) }))).reason;
    expect(await refusal("OVEN_PASSWORD", "OTHER")).toContain("cannot make a manifest read OTHER");
    expect(await refusal('Field="Password"', 'Field="Host"')).toContain("put OVEN_PASSWORD into Host");
    expect(await refusal("b.xml", outside())).toContain("cannot be included");
  });
});
