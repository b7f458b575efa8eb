import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import type { PartnerPolicy } from "dsshost";
import { describe, expect, it } from "vitest";
import pack from "../../runtime/cli/commands/pack.js";
import { checkManifests } from "../../runtime/node/check.js";
import { Wander } from "../../services/robotics/wander.js";
import { perform } from "../cli/support.js";
import { fromManifests, shipped } from "../simulation/robots.js";
import { faultOf } from "../support.js";
import { composed, declare, entry, folderWith, include, Lamp, LAMP, lampService, lampState } from "./support.js";
import { nodeWith, record, stateEntry, Switch, SWITCH, switchService, type Files } from "./support.js";

const twice = [include("robot.xml", "/left"), include("robot.xml", "/right")];

async function rig(files: Files, policy: PartnerPolicy = "UseExisting", lamp = lampService()) {
  const services = [lamp, switchService(policy, false, Lamp)];
  const made = await nodeWith(files, { services });
  const lampOf = async (prefix: string) => (await made.node.client(Switch, `${prefix}/switch`).get()).Light;
  const checked = async () =>
    (await checkManifests(["a.xml"], { root: made.root, modules: [], services }))[0]!.problems;
  return { ...made, lampOf, checked };
}

describe("a partner is sought within the prefix first", () => {
  const lamp = record(LAMP, { name: "this:Lamp" });
  it.each<[string, PartnerPolicy, string[]]>([
    ["by policy", "UseExisting", [record(SWITCH), lamp]],
    ["by name", "UsePartnerListEntry", [record(SWITCH, {}, entry("sw:Light", { serviceName: "this:Lamp" })), lamp]],
    ["by path", "UsePartnerListEntry", [record(SWITCH, {}, entry("sw:Light", { service: "/lamp" })), lamp]],
    ["by contract", "UsePartnerListEntry", [record(SWITCH, {}, entry("sw:Light", { contract: LAMP })), lamp]],
    ["by creation", "CreateAlways", [record(SWITCH)]],
  ])("%s", async (_, policy, records) => {
    const files = { "a.xml": composed(twice, lamp), "robot.xml": composed([], ...records) };
    const { load, lampOf, logged, checked } = await rig(files, policy);
    expect(await checked()).toEqual([]);
    await load("a.xml");
    expect([await lampOf("/left"), await lampOf("/right")]).toEqual(["/left/lamp", "/right/lamp"]);
    expect(logged("warning")).toEqual([]);
  });

  it.each([undefined, { serviceName: "this:Lamp" }, { service: "/lamp" }])("and then around it, for %j", async (to) => {
    const { load, lampOf } = await rig({
      "a.xml": composed([include("hall.xml", "/other"), include("hall.xml", "/hall")], lamp),
      "hall.xml": composed(twice, lamp),
      "robot.xml": composed([], record(SWITCH, {}, ...(to ? [entry("sw:Light", to)] : []))),
    });
    await load("a.xml");
    expect(await lampOf("/hall/right")).toBe("/hall/lamp");
  });

  const lopsided = {
    "a.xml": composed([include("robot.xml", "/left"), include("bare.xml", "/right")]),
    "robot.xml": composed([], lamp, record(SWITCH)),
    "bare.xml": composed([], record(SWITCH)),
  };

  it("and never beside it", async () => {
    const { load, checked, lampOf } = await rig(lopsided);
    expect(await checked()).toMatchObject([
      { file: "bare.xml", line: 4, message: expect.stringContaining("around /right") },
    ]);
    expect((await faultOf(load("a.xml"))).reason).toContain("in vain for a service for /right");
    expect(await lampOf("/left")).toBe("/left/lamp");
  });

  it("and is created there", async () => {
    const { load, lampOf } = await rig(lopsided, "UseExistingOrCreate");
    await load("a.xml");
    expect(await lampOf("/right")).toBe("/right/lamp");
  });

  it("and no further if its own has failed", async () => {
    const { load } = await rig({
      "a.xml": composed([include("robot.xml", "/left")], lamp),
      "robot.xml": composed([], record(LAMP, {}, stateEntry("broken.xml")), record(SWITCH)),
      "broken.xml": "<",
    });
    expect((await faultOf(load("a.xml"))).reason).toContain("Partner Light");
  });
});

describe("two includes of one manifest", () => {
  const start = lampState("<Level>7</Level>");

  it.each([
    ["the manifest", [stateEntry("lamp.xml")], undefined],
    ["the code", [], { file: "lamp.xml" }],
  ])("start from a state file that %s names, and each saves its own", async (_, partners, initialState) => {
    const lamp = lampService({ persist: "onChange", initialState });
    const files = {
      "a.xml": composed(twice),
      "robot.xml": composed([], record(LAMP, {}, ...partners)),
      "lamp.xml": start,
    };
    const first = await rig(files, undefined, lamp);
    expect(await first.checked()).toEqual([]);
    await first.load("a.xml");
    await first.lamp("/left/lamp").dim({ Level: 50 });
    await first.node.close();
    expect(readFileSync(path.join(first.root, "lamp.xml"), "utf8")).toBe(start);
    const saved = "store/left/lamp.config.xml";
    const second = await rig({ ...files, [saved]: readFileSync(path.join(first.root, saved)) }, undefined, lamp);
    await second.load("a.xml");
    expect([(await second.lamp("/left/lamp").get()).Level, (await second.lamp("/right/lamp").get()).Level]).toEqual([
      50, 7,
    ]);
  });

  const chosen = (a: string, b: string) => ({
    "a.xml": composed([include("robot.xml", "/left", { N: a }), include("robot.xml", "/right", { N: b })]),
    "robot.xml": composed([declare('Name="N"')], record(LAMP, {}, stateEntry("${N}.xml"))),
  });

  it("write the files that a parameter chooses, and are refused if those are one", async () => {
    const { load, lamp, root } = await rig(chosen("one", "two"), undefined, lampService({ persist: "onChange" }));
    await load("a.xml");
    await lamp("/right/lamp").dim({ Level: 9 });
    expect(readFileSync(path.join(root, "two.xml"), "utf8")).toContain("<Level>9<");
    const same = await rig(chosen("one", "one"));
    expect((await faultOf(same.load("a.xml"))).reason).toMatch(
      /^robot\.xml:5: The includes at a\.xml:3 and a\.xml:4 would both/,
    );
  });
});

it("pack takes the includes along, and needs no value", async () => {
  const root = folderWith({
    "a.manifest.xml": composed([declare('Name="P" Env="NOT_SET"', 'Name="Q"'), include("parts/robot.xml", "/${Q}")]),
    "parts/robot.xml": composed([], record("urn:arm", {}, stateEntry("arm.xml"))),
    "parts/arm.xml": '<State xmlns="urn:arm"/>',
    "parts/services/arm.ts": `import { contract, service, t } from "dsshost";
export default service(contract({ id: "urn:arm", state: t.struct("State", {}) }), {});`,
  });
  const out = path.join(folderWith(), "out.tgz");
  await perform(pack, "--thin", "--root", root, "a.manifest.xml", out);
  expect(execFileSync("tar", ["-tzf", out], { encoding: "utf8" }).match(/(?<=app\/).*/g)).toEqual([
    "a.manifest.xml",
    "parts/arm.xml",
    "parts/robot.xml",
    "parts/services/arm.ts",
  ]);
});

it("each of the two shipped robots is driven by its own wander", async () => {
  const { node, clock, world, logged } = await fromManifests([shipped("two-robots/two-robots")]);
  const [left, right] = [node.client(Wander, "/left/wander"), node.client(Wander, "/right/wander")];
  expect([(await left.get()).Clearance, (await right.get()).Clearance]).toEqual([1.2, 0.8]);
  await clock.runUntil(right.setRunning({ Running: false }));
  await clock.advance(2000);
  const travelled = (name: string) => Math.abs(world.find(name)!.pose.Position.Z - 0.8);
  expect(travelled("Left")).toBeGreaterThan(0.5);
  expect(travelled("Right")).toBeLessThan(0.05);
  expect([...logged("warning"), ...logged("error")]).toEqual([]);
});
