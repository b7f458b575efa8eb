import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { Directory } from "dsshost";
import { describe, expect, it } from "vitest";
import { faultOf } from "../support.js";
import { entry, LAMP, lampService, lampState, Light, manifest, nodeWith, record } from "./support.js";
import { stateEntry, SWITCH, switchService } from "./support.js";

const decoy = record(LAMP, { at: "/decoy" });
const hall = (name = "this:Hall") => record(LAMP, { name, at: "http://localhost:80/Hall" });
const byName = record(SWITCH, {}, entry("sw:Light", { serviceName: "this:Hall" }));

describe("a partner", () => {
  it.each([
    ["a ServiceName further down", [decoy, byName, hall()]],
    ["a ServiceName further up", [decoy, hall(), byName]],
    ["its own name", [decoy, record(SWITCH, {}, entry("sw:Light")), hall("sw:Light")]],
    ["a path", [decoy, record(SWITCH, {}, entry("sw:Light", { service: "/hall" })), hall()]],
    [
      "the address of a record, whose host is a placeholder",
      [decoy, record(SWITCH, {}, entry("sw:Light", { service: "http://localhost:80/hall" })), hall()],
    ],
    ["a contract that one record offers", [record(SWITCH, {}, entry(undefined, { contract: Light.id })), hall()]],
  ])("is bound by %s, to the generic contract that the record offers", async (_, records) => {
    const { load, switchState, logged } = await nodeWith({ "a.xml": manifest(...records) });
    expect(await load("a.xml")).toContainEqual({ contract: LAMP, path: "/hall" });
    expect(await switchState()).toEqual({ Light: "/hall/light" });
    expect(logged()).toEqual([]);
  });

  it("may be in another manifest that is loaded along", async () => {
    const { load, switchState } = await nodeWith({ "a.xml": manifest(byName), "b.xml": manifest(decoy, hall()) });
    expect(await load("a.xml", "b.xml", "A.XML")).toHaveLength(3);
    expect(await switchState()).toEqual({ Light: "/hall/light" });
  });

  it("may be in a manifest that was loaded before, while its service runs", async () => {
    const { load, lamp, switchState } = await nodeWith({ "a.xml": manifest(byName), "b.xml": manifest(decoy, hall()) });
    await load("b.xml");
    await load("a.xml");
    expect(await switchState()).toEqual({ Light: "/hall/light" });
    await lamp("/hall").drop();
    expect((await faultOf(load("a.xml"))).reason).toMatch(/No record is named this:Hall/);
  });

  it("on another node is bound without waiting for that node", async () => {
    const far = "http://127.0.0.1:1/hall";
    const { load, switchState } = await nodeWith({
      "a.xml": manifest(record(SWITCH, {}, entry("sw:Light", { service: far }))),
    });
    await load("a.xml");
    expect(await switchState()).toEqual({ Light: far });
  });

  it("may be a record for a system service, which stands for the one that runs", async () => {
    const { load, switchState, logged } = await nodeWith(
      { "a.xml": manifest(byName, record(Directory.id, { name: "this:Hall", at: "/mine" })) },
      { services: [switchService("UsePartnerListEntry", false, Directory)] },
    );
    await load("a.xml");
    expect(await switchState()).toEqual({ Light: "/directory" });
    expect(logged()).toEqual([expect.stringMatching(/^a\.xml:5: .*stands for \/directory/)]);
  });

  it("named Entity is a label, which may hold brackets and escapes", async () => {
    const label = entry("Entity", { service: "http://localhost/My%20IR[1]" });
    const { load, switchState } = await nodeWith(
      { "a.xml": manifest(record(SWITCH, {}, label)) },
      { services: [switchService("UsePartnerListEntry", true)] },
    );
    await load("a.xml");
    expect(await switchState()).toEqual({ Entity: "My IR[1]" });
  });

  it.each([
    ["a misspelt name", [byName, hall("this:Halls")], /^a\.xml:4: Partner Light: .*Did you mean this:Halls\?/],
    ["a name that two records have", [byName, hall(), record(LAMP, { name: "this:Hall" })], /lines 5 and 6/],
    ["a record that cannot start", [byName, record("urn:absent", { name: "this:Hall" })], /a\.xml:5 cannot start/],
    ["a record of the wrong kind", [byName, record(Directory.id, { name: "this:Hall" })], /does not offer .*light/],
    ["a file name", [record(SWITCH, {}, entry("sw:Light", { service: "hall" }))], /:4: .*not the address/],
    ["no entry", [record(SWITCH)], /^a\.xml:3: .*Add a dssp:Partner named Light/],
  ])("with %s fails at once", async (_, records, message) => {
    const { load, clock } = await nodeWith({ "a.xml": manifest(...records) });
    expect((await faultOf(load("a.xml"))).reason).toMatch(message);
    expect(clock.elapsed()).toBe(0);
  });

  it("that is missing is named at once, and given up after 10 s", async () => {
    const files = { "a.xml": manifest(record(SWITCH)) };
    const { node, clock, logged } = await nodeWith(files, { services: [switchService("UseExisting")] });
    const failure = faultOf(node.load("a.xml"));
    await clock.advance(500);
    expect(logged()).toEqual([expect.stringMatching(/Waiting up to 10 s for the partner Light.*light\.html/)]);
    expect((await clock.runUntil(failure)).reason).toMatch(/^a\.xml:3: \/switch failed to start: Partner Light/);
    expect(clock.elapsed()).toBe(10_000);
  });

  it("that is optional and broken costs only a warning", async () => {
    const services = [switchService("UseExisting", true)];
    const { load, switchState, logged } = await nodeWith({ "a.xml": manifest(byName) }, { services });
    await load("a.xml");
    expect(await switchState()).toEqual({});
    expect(logged("warning")).toEqual([expect.stringContaining("No record is named this:Hall")]);
  });
});

describe("a record", () => {
  it("whose contract is in the wrong case gets a hint, and the others start", async () => {
    const { load, lamp } = await nodeWith({ "a.xml": manifest(record(LAMP.replace("lamp", "Lamp")), hall()) });
    const { subcode, reason } = await faultOf(load("a.xml"));
    expect([subcode, reason]).toEqual(["UnknownEntry", expect.stringMatching(/^a\.xml:3: .*Letter case counts/)]);
    expect(reason).toContain(`Did you mean ${LAMP}?`);
    expect(await lamp("/hall").get()).toMatchObject({ Level: 0 });
  });

  it("for a generic contract is told who offers it", async () => {
    const { load } = await nodeWith({ "a.xml": manifest(record(Light.id)) });
    expect((await faultOf(load("a.xml"))).reason).toContain(`Start one that offers it: ${LAMP}`);
  });

  it("for x.user.html starts x.html, with a state in either namespace", async () => {
    const twin = (text: string) => text.replace("lamp.html", "lamp.user.html");
    const { load, lamp } = await nodeWith({
      "a.xml": twin(manifest(record(LAMP, {}, stateEntry("s.xml")))),
      "s.xml": twin(lampState("<Level>7</Level>")),
    });
    await load("a.xml");
    expect((await lamp().get()).Level).toBe(7);
  });

  it("that wants a taken path fails, unless its service allows many instances", async () => {
    const files = { "a.xml": manifest(record(LAMP), record(LAMP)) };
    const single = await nodeWith(files);
    expect((await faultOf(single.load("a.xml"))).reason).toMatch(/^a\.xml:4: \/lamp is taken/);
    const many = await nodeWith(files, { services: [lampService({ multiple: true })] });
    expect(new Set((await many.load("a.xml")).map((each) => each.path)).size).toBe(2);
  });
});

describe("a state file", () => {
  const state = lampState("<Level> 7 </Level><On>True</On>");
  const rigWith = (reference: string, files: Record<string, string>) =>
    nodeWith(
      { "app/a.xml": manifest(record(LAMP, {}, stateEntry(reference))), ...files },
      { services: [lampService({ persist: "onChange" })] },
    );

  it.each([
    ["hall (1).config.xml", "app/Hall (1).Config.xml"],
    ["..\\Config\\hall.xml", "config/Hall.xml"],
    ["my%20hall.xml", "app/my hall.xml"],
    ["/mountpoint/store/hall.xml", "store/hall.xml"],
    ["http://localhost/mountpoint/store/hall.xml", "store/hall.xml"],
    ["http://localhost/mountpoint/samples/Config/hall.xml", "app/hall.xml"],
    ["C:\\Robotics Studio\\Config\\hall.xml", "app/hall.xml"],
    ["file:///C:/Config/hall.xml", "app/hall.xml"],
  ])("named %s is read from and saved to %s", async (reference, file) => {
    const { load, lamp, root } = await rigWith(reference, { [file]: state });
    await load("app/a.xml");
    expect(await lamp().get()).toMatchObject({ Level: 7, On: true });
    await lamp().dim({ Level: 8 });
    expect(readFileSync(path.join(root, file), "utf8")).toMatch(/<Level> ?8/);
  });

  it("that is absent is mentioned, and made beside the manifest", async () => {
    const { load, lamp, root, logged } = await rigWith("new.xml", {});
    await load("app/a.xml");
    expect(logged()).toEqual([expect.stringMatching(/^app\/a\.xml:4: .*new\.xml does not exist yet/)]);
    await lamp().dim({ Level: 8 });
    expect(existsSync(path.join(root, "app/new.xml"))).toBe(true);
  });

  it("that only the code names is relative to the root", async () => {
    const { load, lamp } = await nodeWith(
      { "app/a.xml": manifest(record(LAMP)), "app/s.xml": lampState("<Level>1</Level>"), "s.xml": state },
      { services: [lampService({ initialState: { file: "s.xml" } })] },
    );
    await load("app/a.xml");
    expect((await lamp().get()).Level).toBe(7);
  });

  it.each(["bright", "101"])("with the level %s is refused by line, with no stack, and kept", async (level) => {
    const bad = lampState(`<Level>${level}</Level>`);
    const { node, load, root } = await rigWith("s.xml", { "app/s.xml": bad });
    expect((await faultOf(load("app/a.xml"))).reason).toMatch(new RegExp(`a\\.xml:3: .*s\\.xml:2: .*Level.*${level}`));
    expect(node.log.entries.map(({ Level, Stack }) => [Level, Stack])).toEqual([["error", undefined]]);
    await node.close({ save: true });
    expect(readFileSync(path.join(root, "app/s.xml"), "utf8")).toBe(bad);
  });

  it.each([
    ["http://example.org/hall.xml", /:4: .*not a file of this machine/],
    ["HALL.xml", /:4: .*could mean .*Hall\.xml or .*hall\.xml/],
  ])("named %s is refused rather than guessed", async (reference, message) => {
    const { load } = await rigWith(reference, { "app/Hall.xml": state, "app/hall.xml": state });
    expect((await faultOf(load("app/a.xml"))).reason).toMatch(message);
  });
});

it.each([
  ["absent.xml", /^absent\.xml: There is no such file/],
  ["app", /^app: This is a folder/],
])("loading %s says what is wrong, and the manifest beside it starts", async (name, message) => {
  const { load, lamp } = await nodeWith({ "app/a.xml": manifest(record(LAMP)) });
  expect((await faultOf(load(name, "app/a.xml"))).reason).toMatch(message);
  expect((await lamp().get()).Level).toBe(0);
});
