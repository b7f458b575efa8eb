import { readFileSync } from "node:fs";
import path from "node:path";
import { Diagnostics, Directory, service } from "dsshost";
import { expect, it } from "vitest";
import { OPTIONS } from "../../runtime/dss/service/service-types.js";
import { logOf, realNode, record } from "../link/support.js";
import { folderWith } from "../manifest/support.js";
import { replayed } from "../record/support.js";
import { eventually, faultOf } from "../support.js";
import { halver } from "../link/services/halver.js";
import { Clicker, clicker, Counter, counter, Total } from "./services.js";
import { counterFile, describeWithNats, manifestFor, sharedServer } from "./support.js";

const counterWith = (options) => service(Counter, { ...counter[OPTIONS], ...options });
const durable = counterWith({ persist: "onChange" });

describeWithNats("state in a fleet", () => {
  const newFleet = sharedServer({ config: "max_payload: 64KB" });

  async function run(fleet, name: string, xml: string, seed?: number, services = [counter, clicker]) {
    const root = folderWith({ "m.xml": xml, ...(seed && { "Counter.xml": counterFile(seed) }) });
    const node = await fleet.join(name, { root, services });
    await node.load(path.join(root, "m.xml"));
    return { node, root, counter: node.client(Counter, "/counter") };
  }

  it("is seeded from the file once, and then follows the node's name to any machine", async () => {
    const [fleet, xml] = [newFleet(), manifestFor([Counter, " State "])];
    const first = await run(fleet, "a", xml, 40, [durable]);
    expect(await first.counter.increment({})).toEqual({ Count: 41 });
    expect((await (await fleet.bucket("state")).get("node.a./counter"))!.json()).toMatchObject({
      State: { Count: 41 },
    });
    await first.node.close();
    expect(readFileSync(path.join(first.root, "Counter.xml"), "utf8")).toBe(counterFile(40));
    expect((await (await run(fleet, "a", xml, 7)).counter.get()).Count).toBe(41);
    expect((await (await run(fleet, "b", xml, 7)).counter.get()).Count).toBe(7);
  });

  it("of a singleton holds what a failed handler changed, before its caller hears the fault", async () => {
    const fleet = newFleet();
    const [owner, other] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    const [service, Text] = [halver(), "\x1B\uD800"];
    await owner.create(service, { fleet: "singleton" });
    const client = await other.create(service, { fleet: "singleton" });
    const feed = record(client.subscribe());
    await eventually(() => expect(feed.heard).toHaveLength(1));
    expect((await faultOf(client.noteAndThrow({ Text }))).reason).toBe("refused");
    const bucket = await fleet.bucket("state");
    const key = (await (await bucket.keys())[Symbol.asyncIterator]().next()).value;
    expect((await bucket.get(key))!.json()).toMatchObject({ State: { Note: Text } });
    await eventually(() => expect(feed.heard.map(({ body }) => body.Note)).toEqual(["", Text]));
    expect(await faultOf(client.add())).toMatchObject({ code: "Receiver", reason: expect.stringContaining("Half") });
  });

  it("of a singleton is recorded on its owner and replays, and a trace leads there", async () => {
    const fleet = newFleet();
    const [owner, other] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    const recording = await owner.record("run.mcap");
    await owner.create(counter, { fleet: "singleton" });
    const client = await other.create(counter, { fleet: "singleton" });
    const diagnostics = other.client(Diagnostics, "/diagnostics");
    await client.get();
    await diagnostics.trace({});
    await Promise.all([client.increment({}), client.get(), client.increment({}), client.get()]);
    const { Nodes, Unreached } = await diagnostics.trace({});
    expect(Unreached).toEqual([]);
    const traces = Nodes.map(({ Spans }) => Spans.find(({ Operation }) => Operation === "increment")?.TraceId);
    expect(traces).toEqual([expect.any(String), traces[0]]);
    await owner.close();
    const { report, outputs } = await replayed(recording.file, "/counter/~active", counter);
    expect(report).toBeUndefined();
    expect(outputs).toBeGreaterThan(5);
  });

  it("never overwrites an entry that it cannot read, or that another has written", async () => {
    const fleet = newFleet();
    const [node, bucket] = [await fleet.join("a"), await fleet.bucket("state")];
    const entry = (more) => JSON.stringify({ Format: 1, Holder: "x", Node: "z", Contract: Counter.id, ...more });
    for (const [text, cause] of [
      ["{", /JSON/],
      [entry({ Format: 2 }), /format 2/],
      [entry({ Contract: Total.id }), /is the state of .*total/],
      [entry({ State: { Count: "many" } }), /Count/],
    ] as const) {
      await bucket.put("node.a./counter", text);
      const { reason } = await faultOf(node.create(durable, { fleet: "state" }));
      expect(reason).toMatch(/node.a.\/counter of the NATS bucket .* is left as it is/);
      expect(reason).toMatch(cause);
      expect((await bucket.get("node.a./counter"))!.string()).toBe(text);
    }
    await bucket.put("node.a./counter", entry({ State: { Count: 3, Colour: "red" } }));
    const client = await node.create(durable, { fleet: "state" });
    expect(logOf(node)).toMatch(/as unknown: Colour/);
    expect((await faultOf(client.note({ Text: "x".repeat(70_000) }))).reason).toMatch(/max_payload leaves/);
    await client.note({ Text: "" });
    await bucket.put("node.a./counter", entry({ State: { Count: 9 } }));
    expect((await faultOf(client.increment({}))).reason).toMatch(/z has taken it over/);
    expect((await bucket.get("node.a./counter"))!.json()).toMatchObject({ State: { Count: 9 } });
  });

  it("runs a singleton on one node, reaches it from all, and hands it over without losing a request", async () => {
    const [fleet, xml] = [newFleet(), manifestFor([Counter, "singleton"], [Clicker])];
    const running: string[] = [];
    const services = (name: string) => [
      counterWith({ start: () => running.push(name), stop: () => running.shift() }),
      clicker,
    ];
    const a = await run(fleet, "a", xml, 10, services("a"));
    const b = await run(fleet, "b", xml, 99, services("b"));
    const c = await run(fleet, "c", manifestFor([Clicker]));
    const click = async ({ node }) => (await node.client(Clicker, "/clicker").click({})).Count;
    expect([await click(a), await click(b), await click(c), running]).toEqual([11, 12, 13, ["a"]]);
    const listed = async ({ node }) =>
      (await node.client(Directory, "/directory").query({ Contract: Counter.id })).RecordList;
    expect([(await listed(b)).length, await listed(c)]).toEqual([
      1,
      [{ Contract: Counter.id, Service: "dssp.nats://fleet/counter" }],
    ]);

    const feeds = [record(b.counter.subscribe()), record((await c.node.find(Total)).subscribe())];
    await eventually(() => expect(feeds.map(({ ops }) => ops())).toEqual([["replace"], ["replace"]]));
    const accepted = Array.from({ length: 50 }, () => a.counter.increment({}));
    await a.node.close();
    expect((await Promise.all(accepted)).at(-1)).toEqual({ Count: 63 });
    expect([await click(c), await click(b), running]).toEqual([64, 65, ["b"]]);
    for (const { ops } of feeds) await eventually(() => expect(ops()).toContain("gap"));
    await eventually(() => expect(feeds[1].heard.at(-1).body).toEqual({ Count: 65 }));
  });

  it("has an owner whose write is fenced acknowledge nothing and step down", async () => {
    const fleet = newFleet({ lease: 2000 });
    const { node, counter } = await run(fleet, "a", manifestFor([Counter, "singleton"]));
    const { heard } = record(counter.subscribe());
    await counter.increment({});
    const successor = { Format: 1, Holder: "x", Node: "z", Contract: Counter.id, State: { Count: 50 } };
    await (await fleet.bucket("state")).put("singleton./counter", JSON.stringify(successor));
    expect((await faultOf(counter.note({ Text: "stale" }))).reason).toMatch(/a no longer owns \/counter.*z has taken/);
    expect(logOf(node)).toMatch(/Stepping down/);
    expect(await eventually(() => counter.get())).toMatchObject({ Count: 50, Note: "" });
    expect(heard.map(({ op }) => op)).not.toContain("note");
  });

  it("has an owner that stood still beyond its lease answer not even a read", async () => {
    let freezeMs = 0;
    const snapshot = (self) => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, freezeMs), self.state);
    const node = await newFleet({ lease: 800 }).join("a");
    const client = await node.create(counterWith({ snapshot }), { fleet: "singleton" });
    await eventually(() => client.note({ Text: "kept" }));
    freezeMs = 800;
    const { reason } = await faultOf(client.get());
    freezeMs = 0;
    expect(reason).toMatch(/a no longer owns \/counter: its lease has run out/);
    expect((await eventually(() => client.get())).Note).toBe("kept");
  });

  it("leaves a singleton that cannot start to another node, and says why", async () => {
    const [fleet, xml] = [newFleet(), manifestFor([Counter, "singleton"])];
    const broken = counterWith({ start: () => Promise.reject(new Error("No such port")) });
    expect((await faultOf(run(fleet, "a", xml, 1, [broken]))).reason).toMatch(/m.xml:3.*failed to start: No such port/);
    const b = await run(fleet, "b", xml);
    expect(await b.counter.increment({})).toEqual({ Count: 2 });
    const nameless = faultOf(b.node.create(counterWith({ multiple: true }), { fleet: "singleton" }));
    expect((await nameless).reason).toMatch(/knows a service by its path/);
    expect((await faultOf(run(fleet, "c", manifestFor([Counter, "yes"])))).reason).toMatch(
      /m.xml:3: <Fleet> holds state or/,
    );
  });
});

it("runs a singleton alone and from its file on a node outside any fleet", async () => {
  const node = await realNode({ root: folderWith({ "Counter.xml": counterFile(5) }) });
  expect(await (await node.create(counter, { fleet: "singleton" })).increment({})).toEqual({ Count: 6 });
  expect(logOf(node)).toMatch(/has no --nats. So it runs alone/);
});
