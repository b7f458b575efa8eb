import { Directory } from "dsshost";
import { expect, it } from "vitest";
import { Fleet } from "../../runtime/features/fleet/fleet-contract.js";
import { Probe } from "../link/services/probe.js";
import { logOf, realNode, record } from "../link/support.js";
import { eventually, faultOf } from "../support.js";
import { Clicker, clicker, clickerWith, Counter, counter, Total } from "./services.js";
import { describeWithNats, fleetOn, ownServer, sharedServer } from "./support.js";

const urisIn = ({ RecordList }) => RecordList.map(({ Service }) => Service);
const namesOn = async (node) => (await node.client(Fleet, "/fleet").get()).Nodes.map(({ Name }) => Name);

describeWithNats("the directory of a fleet", () => {
  const newFleet = sharedServer();

  it("lists a node's own services first, and follows the others as they come and go", async () => {
    const fleet = newFleet();
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("B")]);
    await Promise.all([a.create(counter), b.create(counter)]);
    const directory = b.client(Directory, "/directory");
    const all = urisIn(await directory.get());
    expect(all.slice(-2).sort()).toEqual(["dssp.nats://a/counter", "dssp.nats://a/counter/total"]);
    expect(all.filter((uri) => uri.endsWith("/directory"))).toEqual(["dssp.nats://b/directory"]);
    const own = ["dssp.nats://b/counter", "dssp.nats://a/counter"];
    expect(urisIn(await directory.query({ Contract: Counter.id }))).toEqual(own);
    expect((await b.find(Counter)).uri).toBe(own[0]);
    expect(await b.client(Total, "dssp.nats://A/Counter/total/").get()).toEqual({ Count: 0 });

    const { heard, ops } = record(directory.subscribe({ key: Probe.id }));
    const waiting = directory.wait({ Contract: Probe.id });
    await eventually(() => expect(ops()).toEqual(["replace"]));
    await a.create(Probe, { path: "/probe" });
    expect((await waiting).Service).toBe("dssp.nats://a/probe");
    await a.close();
    await eventually(() => expect(ops()).toEqual(["replace", "insert", "delete"]));
    expect(heard[2].body.Record.Service).toBe("dssp.nats://a/probe");
    expect(await namesOn(b)).toEqual(["b"]);
    const fault = await faultOf(b.client(Counter, "dssp.nats://a/counter").get());
    expect(fault.reason).toMatch(/was not sent.*no node of that name is in the fleet/);
  });

  it("binds a partner on the node if it can, else anywhere, whichever starts first", async () => {
    const fleet = newFleet();
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b", { services: [counter] })]);
    const click = async (what, path) => (await (await b.create(what, { path })).click({})).Count;
    expect(await click(clickerWith("UseExisting", { optional: true }), "/alone")).toBe(-1);
    const early = click(clicker, "/early");
    await eventually(() => expect(logOf(b)).toMatch(/Waiting up to 10 s for the partner Counter/));
    await a.create(counter, { state: { Count: 100 } });
    expect(await early).toBe(101);
    expect(await click(clickerWith("UseExistingOrCreate"), "/finds")).toBe(102);
    expect(await click(clickerWith("CreateAlways"), "/creates")).toBe(1);
    expect(await click(clicker, "/local")).toBe(2);
    expect((await b.client(Clicker, "/early").lookup()).PartnerList[0].Service).toBe("dssp.nats://a/counter");
  });

  it("keeps two fleets on one server apart", async () => {
    const [one, other] = await Promise.all([newFleet().join("a"), newFleet().join("b")]);
    await one.create(counter);
    expect((await faultOf(other.find(Counter, { timeout: 50 }))).subcode).toBe("UnknownEntry");
    expect((await faultOf(other.client(Counter, "dssp.nats://a/counter").get())).subcode).toBe(
      "DestinationUnreachable",
    );
    expect(await namesOn(other)).toEqual(["b"]);
  });

  it("refuses an address that leads nowhere, and passes over an entry that it cannot read", async () => {
    const fleet = newFleet();
    const [node, outsider] = await Promise.all([fleet.join("a"), realNode()]);
    expect(() => outsider.client(Counter, "dssp.nats://a/counter")).toThrow(/has joined none. Start it with --nats/);
    for (const uri of ["dssp.nats:///counter", "dssp.nats://a.b/counter", "dssp.nats://*/counter"]) {
      expect(() => node.client(Counter, uri)).toThrow(/not an address in a fleet/);
    }
    const bucket = await fleet.bucket("directory");
    await Promise.all([bucket.put("node.later", '{"Format":2}'), bucket.put("node.junk", "<")]);
    expect(await namesOn(node)).toEqual(["a"]);
    expect(logOf(node)).toMatch(/node.later .* passed over: it has format 2/);
  });

  it("keeps local services running while NATS is away, and registers again with a server that has lost all", async () => {
    const server = await ownServer();
    const fleet = fleetOn(server.url, { lease: 1000 });
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    const kept = await a.create(counter, { path: "/kept", fleet: "state" });
    const [local, remote] = [await a.create(counter), b.client(Counter, "dssp.nats://a/counter")];
    const { heard, ops } = record(remote.subscribe());
    await remote.increment({});
    await eventually(() => expect(ops()).toContain("replace"));

    await server.kill();
    await eventually(() => expect(logOf(b)).toMatch(/NATS at .* is away/));
    const fault = await faultOf(remote.increment({}));
    expect([fault.subcode, fault.reason]).toEqual(["DestinationUnreachable", expect.stringMatching(/not sent.*NATS/)]);
    expect([await local.increment({}), await kept.increment({})]).toEqual([{ Count: 2 }, { Count: 1 }]);
    expect((await b.client(Fleet, "/fleet").get()).Connected).toBe(false);

    server.loseData();
    await server.start();
    await eventually(async () => expect(await namesOn(b)).toEqual(["a", "b"]));
    await eventually(() => expect(ops().slice(-2)).toEqual(["gap", "replace"]));
    expect([heard.at(-1).body.Count, (await remote.increment({})).Count]).toEqual([2, 3]);
    await a.close({ save: true });
    expect((await (await fleet.bucket("state")).get("node.a./kept"))!.json()).toMatchObject({ State: { Count: 1 } });
  });
});
