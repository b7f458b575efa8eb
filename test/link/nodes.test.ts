import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { Constructor, contract, Directory, op, partner, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { ServiceA } from "../../services/tutorial/service-a.js";
import { ServiceB } from "../../services/tutorial/service-b.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import { Probe, Tally } from "./services/probe.js";
import { absentNode, connected, listeningNode, logOf, realNode, record } from "./support.js";

const example = (name: string) => path.join(import.meta.dirname, `../../manifests/two-nodes/${name}.manifest.xml`);

describe("the two-node example", () => {
  it.each(["sensor", "monitor"])("works when the %s starts first", async (first) => {
    const absent = await absentNode();
    const manifest = path.join(scratchFolder(), "monitor.manifest.xml");
    writeFileSync(manifest, readFileSync(example("monitor-node"), "utf8").replace(":50010/", `:${absent.port}/`));
    const monitor = await realNode();
    if (first === "monitor") {
      await monitor.load(manifest);
      await eventually(() => expect(logOf(monitor)).toContain(`No link to http://127.0.0.1:${absent.port}`));
    }
    await absent.close();
    const sensor = await listeningNode({}, { port: absent.port, tcpPort: 0 });
    if (first === "monitor") await eventually(() => expect(logOf(monitor)).toContain("A subscription waits for"));
    await sensor.node.load(example("sensor-node"));
    if (first === "sensor") await monitor.load(manifest);

    const a = await monitor.find(ServiceA);
    await a.changeInterval({ Interval: 10 });
    await eventually(async () => expect((await a.get()).Readings).toBeGreaterThan(2));
    expect((await sensor.node.client(ServiceB, "/serviceb").get()).Interval).toBe(10);
    expect((await monitor.client(Directory, "/directory").query({ Contract: ServiceB.id })).RecordList).toEqual([]);
  });
});

it("holds a request made by start until the other node and its service are there, and sends it once", async () => {
  const Eager = contract({ id: "http://example.org/eager.html", state: t.struct("EagerState", {}), operations: {} });
  const eager = service(Eager, {
    partners: { Far: partner(Tally, "UsePartnerListEntry") },
    start: async (self) => void (await self.partners.Far.add({ By: 1 })),
    handlers: {},
  });
  const [near, absent] = await Promise.all([realNode(), absentNode()]);
  const starting = near.create(eager, { partners: { Far: `dssp.tcp://127.0.0.1:${absent.port}/far` } });
  await eventually(() => expect(logOf(near)).toContain("A service that is starting waits for"));
  await absent.close();
  const far = await listeningNode({}, { port: 0, tcpPort: absent.port });
  await eventually(() => expect(logOf(near)).toContain("Linked to"));
  const probe = await far.node.create(Probe, { path: "/far" });
  await starting;
  expect((await probe.get()).Count).toBe(1);
});

describe.each(["tcpUrl", "url"] as const)("by a node's %s", (which) => {
  it("queries and follows the directory, and creates a service through the constructor", async () => {
    const [near, far] = await Promise.all([realNode(), listeningNode()]);
    const directory = near.client(Directory, `${far[which]}/directory`);
    const changes = record(directory.subscribe({ key: Probe.id }));
    const awaited = directory.wait({ Contract: Probe.id });
    await eventually(() => expect(changes.heard).toMatchObject([{ body: { RecordList: [] } }]));

    const constructor = near.client(Constructor, `${far[which]}/constructor`);
    const made = await constructor.create({ Contract: Probe.id, Service: "/made" });
    expect(made).toEqual({ Contract: Probe.id, Service: `${far.url}/made` });
    expect([await awaited, await directory.query({ Contract: Probe.id })]).toEqual([made, { RecordList: [made] }]);
    expect(await near.client(Probe, made.Service).add({ By: 2 })).toEqual({ Count: 2 });
    await near.client(Probe, made.Service).drop();
    await eventually(() => expect(changes.ops()).toEqual(["replace", "insert", "delete"]));
    expect((await faultOf(constructor.create({ Contract: "urn:none" }))).subcode).toBe("UnknownEntry");
  });

  it("carries on when the peer restarts, with a gap and a fresh snapshot", async () => {
    const far = await listeningNode();
    await far.node.create(Probe, { path: "/far" });
    const connection = await connected(far[which]);
    const status = record(connection.status);
    const probe = connection.client(Probe, "/far");
    const { heard, ops } = record(probe.subscribe());
    await eventually(() => expect(heard).toHaveLength(1));
    await probe.add({ By: 5 });
    await eventually(() => expect(heard).toHaveLength(2));

    await far.node.close();
    const absent = await absentNode(far.ports[which === "url" ? "port" : "tcpPort"]);
    await eventually(() => expect(status.heard.at(-1).state).toBe("disconnected"));
    const fault = await faultOf(probe.add({ By: 100 }));
    expect([fault.subcode, fault.reason]).toEqual(["DestinationUnreachable", expect.stringContaining("was not sent")]);
    await absent.close();
    const again = await listeningNode({}, { port: 0, tcpPort: 0, [which === "url" ? "port" : "tcpPort"]: absent.port });
    await eventually(() => expect(status.heard.at(-1).state).toBe("connected"));
    await again.node.create(Probe, { path: "/far", state: { Count: 40, Trail: [] } });

    await eventually(() => expect(ops()).toEqual(["replace", "add", "gap", "replace"]));
    expect(heard[3].body.Count).toBe(40);
    expect(await probe.add({ By: 2 })).toEqual({ Count: 42 });
    await eventually(() => expect(heard[4]).toMatchObject({ op: "add", body: { By: 2 } }));
  });

  it("takes requests without a contract, and names a stray field", async () => {
    const far = await listeningNode();
    await far.node.create(Probe, { path: "/far" });
    const connection = await connected(far[which]);
    expect(await connection.call("far", "add", { By: 3 })).toEqual({ Count: 3 });
    expect((await faultOf(connection.call("/far", "add", { Bye: 1 }))).reason).toContain("Bye");
    expect((await faultOf(connection.call("/far", "subtract"))).subcode).toBe("ActionNotSupported");
  });
});

it("closes while connecting, while backing off and while connected, and leaves nothing waiting", async () => {
  const [far, absent] = await Promise.all([listeningNode(), absentNode()]);
  for (const [url, state] of [
    [far.tcpUrl, "connecting"],
    [far.url, "connecting"],
    [`dssp.tcp://127.0.0.1:${absent.port}`, "disconnected"],
    [far.url, "connected"],
  ]) {
    const connection = await connected(url, { lazy: true });
    const status = record(connection.status);
    if (state !== "connecting") await eventually(() => expect(status.heard.at(-1).state).toBe(state));
    const directory = connection.client(Directory, "/directory");
    const feed = record(directory.subscribe());
    await connection.close();
    expect(await Promise.all([status.ended, feed.ended])).toEqual([undefined, undefined]);
    expect(status.heard.at(-1).state).toBe("closed");
    expect((await faultOf(directory.get())).reason).toContain("is closed");
  }
});

describe("two versions of a contract", () => {
  const id = "http://example.org/2026/12/oven.html";
  const ovenOf = (more: object, operations: object) => {
    const Heat = t.struct("Heat", { Degrees: t.double(), ...more });
    const state = t.struct("OvenState", Heat.fields);
    return contract({ id, state, operations: { heat: op.update(Heat, Heat), ...operations } }) as any;
  };
  const Older = ovenOf({ Steam: t.bool() }, {});
  const Newer = ovenOf(
    { Fan: t.int({ default: 3 }), Note: t.optional(t.string()) },
    { clean: op.update(t.struct("Clean", {})) },
  );

  async function meet(Served, Used) {
    const [near, far] = await Promise.all([realNode(), listeningNode()]);
    const heat = (self, body) => Object.assign(self.state, body);
    const handlers = Served === Newer ? { heat, clean() {} } : { heat };
    const own: any = await far.node.create(service(Served, { path: "/oven", handlers } as any));
    const oven: any = near.client(Used, `${far.tcpUrl}/oven`);
    const feed = record(oven.subscribe());
    await eventually(() => expect(feed.heard).toHaveLength(1));
    return { own, oven, feed };
  }

  it("an older client uses a newer service", async () => {
    const { own, oven, feed } = await meet(Newer, Older);
    await own.clean();
    expect(await oven.heat({ Degrees: 180, Steam: true })).toStrictEqual({ Degrees: 180, Steam: false });
    expect(await own.get()).toStrictEqual({ Degrees: 180, Fan: 3 });
    await eventually(() => expect(feed.ops()).toEqual(["replace", "heat"]));
    expect(feed.heard[1].body).toStrictEqual({ Degrees: 180, Steam: false });
  });

  it("a newer client uses an older service", async () => {
    const { own, oven, feed } = await meet(Older, Newer);
    expect(await oven.heat({ Degrees: 90, Fan: 1, Note: "x" })).toStrictEqual({ Degrees: 90, Fan: 3 });
    expect(await own.get()).toStrictEqual({ Degrees: 90, Steam: false });
    expect(feed.heard[0].body).toStrictEqual({ Degrees: 0, Fan: 3 });
    expect(await faultOf(oven.clean())).toMatchObject({
      subcode: "ActionNotSupported",
      reason: expect.stringContaining("clean"),
    });
  });

  it("a field that has changed its type is named, and the link lives on", async () => {
    const { oven } = await meet(Older, Older);
    const odd: any = (await connected(oven.uri)).client(ovenOf({ Steam: t.list(t.int()) }, {}), "/oven");
    expect((await faultOf(odd.heat({ Degrees: 1, Steam: [1] }))).reason).toContain("Steam");
    expect((await faultOf(odd.get())).reason).toMatch(/does not fit the caller's contract.*Steam/);
    expect(((await record(odd.subscribe()).ended) as any).reason).toContain("Steam");
    expect((await odd.lookup()).Contract).toBe(id);
    expect((await oven.get()).Degrees).toBe(0);
  });
});
