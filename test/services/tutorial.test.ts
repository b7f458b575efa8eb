import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { partner, service, type PartnerPolicy } from "dsshost";
import { describe, expect, it } from "vitest";
import { OPTIONS } from "../../runtime/dss/service/service-types.js";
import serviceA, { ServiceA } from "../../services/tutorial/service-a.js";
import serviceB, { ServiceB } from "../../services/tutorial/service-b.js";
import { faultOf, testNode } from "../support.js";

const savedInterval = (folder: string) =>
  Number(/<Interval>(\d+)/.exec(readFileSync(path.join(folder, "ServiceB.Config.xml"), "utf8"))![1]);

async function tutorial() {
  const rig = await testNode({ services: [serviceA, serviceB] });
  const a = await rig.node.create(ServiceA);
  return { ...rig, a, b: await rig.node.find(ServiceB) };
}
type Tutorial = Awaited<ReturnType<typeof tutorial>>;

describe("ServiceB", () => {
  it("saves its state at start", async () => {
    expect(savedInterval((await tutorial()).root)).toBe(1000);
  });

  it("announces a reading every Interval, and ServiceA follows", async () => {
    const { a, b, clock } = await tutorial();
    const readings: number[] = [];
    b.subscribe().subscribe(({ op, body }) => op === "reading" && readings.push(body.SensorValue));
    await clock.advance(5500);
    expect(readings).toHaveLength(5);
    expect(new Set(readings).size).toBeGreaterThan(1);
    expect(await b.get()).toEqual({ Interval: 1000, SensorValue: readings[4] });
    expect(await a.get()).toEqual({ Readings: 5, LastReading: readings[4] });
  });

  it.each([
    ["its operation", ({ b }: Tutorial) => b.setInterval({ Interval: 100 })],
    ["Replace", ({ b }: Tutorial) => b.replace({ Interval: 100 })],
    ["ServiceA", ({ a }: Tutorial) => a.changeInterval({ Interval: 100 })],
  ])("has saved and applied an interval from %s when it answers", async (_, change) => {
    const rig = await tutorial();
    await change(rig);
    expect(savedInterval(rig.root)).toBe(100);
    await rig.clock.advance(2050);
    expect((await rig.a.get()).Readings).toBe(20);
  });

  it("refuses an interval that would flood the node", async () => {
    const { b } = await tutorial();
    expect((await faultOf(b.setInterval({ Interval: 0 }))).reason).toContain("Interval");
  });
});

describe("ServiceA", () => {
  it("slows ServiceB down after ten readings, once", async () => {
    const { b, clock, root } = await tutorial();
    await clock.advance(9500);
    expect(savedInterval(root)).toBe(1000);
    await clock.advance(1000);
    expect(savedInterval(root)).toBe(2000);
    await b.setInterval({ Interval: 1000 });
    await clock.advance(30_000);
    expect(savedInterval(root)).toBe(1000);
  });

  it("leaves an interval that the user chose", async () => {
    const { a, b, clock, logged } = await tutorial();
    await b.setInterval({ Interval: 250 });
    await clock.advance(10_100);
    expect(await b.get()).toMatchObject({ Interval: 250 });
    expect(await a.get()).toMatchObject({ Readings: 40 });
    expect(logged("error")).toEqual([]);
  });
});

describe("the original's tutorial manifests", () => {
  const record = (id: string, rest = "") =>
    `<ServiceRecordType><dssp:Contract>${id}</dssp:Contract>${rest}</ServiceRecordType>`;
  const partners = (inner: string) => `<dssp:PartnerList><dssp:Partner>${inner}</dssp:Partner></dssp:PartnerList>`;
  const stateFile = partners(
    "<dssp:Service>ServiceB.Config.xml</dssp:Service><dssp:Name>dssp:StateService</dssp:Name>",
  );

  const onlyA = record(ServiceA.id);
  const onlyB = record(ServiceB.id, stateFile);
  const sideBySide = onlyA + onlyB;
  const named =
    record(ServiceA.id, `${partners("<dssp:Name>this:ServiceB</dssp:Name>")}<Name>this:ServiceA</Name>`) +
    record(ServiceB.id, `${stateFile}<Name>this:ServiceB</Name>`);

  /** Starts the records with the shipped ServiceA, or with one that has another policy. */
  async function start(records: string, policy?: PartnerPolicy) {
    const options: any = { ...serviceA[OPTIONS], partners: { ServiceB: partner(ServiceB, policy) } };
    const rig = await testNode({ services: [policy ? service(ServiceA, options) : serviceA, serviceB] });
    const project = path.join(rig.root, "project");
    const file = path.join(project, "ServiceA.manifest.xml");
    mkdirSync(project);
    writeFileSync(
      file,
      `<?xml version="1.0" ?>
      <Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html" xmlns:this="${ServiceA.id}"
        xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
        <CreateServiceList>${records}</CreateServiceList>
      </Manifest>`,
    );
    const { failures } = await rig.clock.runUntil(rig.node.startAll({ manifests: [file], contracts: [] }));
    const running = ["/servicea", "/serviceb"].filter((at) => rig.node.runtime.registry.at(at) !== undefined);
    return { ...rig, project, running, reasons: failures.map((fault) => fault.reason) };
  }

  it("start ServiceB alone, with its state beside the manifest", async () => {
    const { running, project, root } = await start(onlyB);
    expect(running).toEqual(["/serviceb"]);
    expect(savedInterval(project)).toBe(1000);
    expect(existsSync(path.join(root, "ServiceB.Config.xml"))).toBe(false);
  });

  it.each([
    ["ServiceA alone", "CreateAlways", onlyA, "root"],
    ["ServiceA alone", "UseExistingOrCreate", onlyA, "root"],
    ["both side by side", "UseExisting", sideBySide, "project"],
    ["both by name", "UsePartnerListEntry", named, "project"],
    ["ServiceA alone", undefined, onlyA, "root"],
    ["both side by side", undefined, sideBySide, "project"],
    ["both by name", undefined, named, "project"],
  ] as const)("start %s with the policy %s", async (_, policy, records, stateFolder) => {
    const rig = await start(records, policy);
    expect(rig.reasons).toEqual([]);
    await rig.clock.advance(3500);
    expect((await rig.node.client(ServiceA, "/servicea").get()).Readings).toBe(3);
    expect(savedInterval(rig[stateFolder])).toBe(1000);
  });

  it("give up on ServiceA alone after 10 s with UseExisting", async () => {
    const { reasons, running, clock } = await start(onlyA, "UseExisting");
    expect(reasons).toEqual([expect.stringContaining("Partner ServiceB")]);
    expect(running).toEqual([]);
    expect(clock.elapsed()).toBe(10_000);
  });

  it("start only ServiceB of the two side by side with UsePartnerListEntry", async () => {
    const { reasons, running } = await start(sideBySide, "UsePartnerListEntry");
    expect(reasons).toEqual([expect.stringContaining("Add a dssp:Partner named ServiceB")]);
    expect(running).toEqual(["/serviceb"]);
  });

  it("start nothing with capitals in the identifiers, and name the right ones", async () => {
    const { reasons, running } = await start(record(ServiceA.id.replace("servicea", "ServiceA")));
    expect(reasons).toEqual([expect.stringContaining(ServiceA.id)]);
    expect(running).toEqual([]);
  });
});
