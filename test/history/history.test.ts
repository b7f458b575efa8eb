import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import path from "node:path";
import { connect } from "dsshost/client";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { KEPT_SAMPLES, TimeSeries } from "../../runtime/features/history/time-series.js";
import { describeWithNats, sharedServer } from "../fleet/support.js";
import { listeningNode, realNode } from "../link/support.js";
import { eventually, faultOf, scratchFolder, testNode } from "../support.js";
import { Oven, oven, ovenInWorker } from "./services.js";
import { asking, diagnosticsOf, pairsOf, valuesOf } from "./support.js";

const CELSIUS = asking("/oven", "Celsius");
const cursorOf = ({ Field, Id, Next }) => ({ Field, Id, Next });

async function ovenNode() {
  const { node, clock } = await testNode();
  const client: any = await node.create(oven);
  const diagnostics = diagnosticsOf(node);
  const read = async (...fields: string[]) => (await diagnostics.history(asking("/oven", ...fields))).Fields;
  return { node, clock, client, diagnostics, read };
}

/** Moves the real time by which the history tells what is still wanted. */
function skipRealTime(ms: number) {
  const now = performance.now.bind(performance);
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now() + ms);
  onTestFinished(() => spy.mockRestore());
}

describe("a time series", () => {
  it("keeps the first, lowest, highest and last of a burst, and no repeated value", () => {
    const series = new TimeSeries();
    [5, 6, 90, 7, -3, 4, 8, 8].forEach((value, at) => series.add(at, value));
    series.add(50, 8);
    expect(valuesOf(series.read(0, 100))).toEqual([5, 90, -3, 8]);
  });

  it("keeps the newest samples, and counts those that a reader has missed", () => {
    const series = new TimeSeries();
    for (let at = 0; at < KEPT_SAMPLES + 100; at++) series.add(10 * at, at);
    const read = series.read(40, Infinity);
    expect(read).toMatchObject({ Missed: 60, Next: KEPT_SAMPLES + 100, More: false });
    expect(valuesOf(read)).toEqual(Array.from({ length: KEPT_SAMPLES }, (_, at) => at + 100));
    for (const cursor of [Infinity, 1e15]) expect(valuesOf(series.read(cursor, 5))).toEqual([]);
  });
});

describe("the history of fields", () => {
  it("holds each change since the first request, announced or not, and sends the service no request", async () => {
    const { node, clock, client, diagnostics, read } = await ovenNode();
    const { instance } = node.runtime.registry.at("/oven")!;
    expect(instance.announcer).toBeUndefined();
    const [first] = await read("Celsius");
    await client.ramp({});
    await clock.advance(1000);
    const [next] = (await diagnostics.history({ Path: "/OVEN/", Fields: [cursorOf(first)] })).Fields;
    const start = pairsOf(first)[0]![0];
    expect(pairsOf(next)).toEqual(Array.from({ length: 100 }, (_, at) => [start + 10 * (at + 1), at + 1]));
    expect(next).toMatchObject({ Unit: "°C", Missed: 0, More: false });
    expect(valuesOf((await read("Celsius"))[0])).toHaveLength(101);
    expect([instance.requests, node.runtime.events.active]).toEqual([1, false]);
  });

  it("reaches numbers in lists and maps, and nothing else", async () => {
    const { client, diagnostics, read } = await ovenNode();
    const state = { On: true, Ticks: 7n, Fans: [{ Speed: 900 }], Offsets: { "a.b": 2 }, Key: new Uint8Array([42]) };
    await client.replace({ ...(await client.get()), ...state });
    const { Fields } = await diagnostics.fields({ Path: "/oven" });
    const names = Fields.map(({ Field }) => Field);
    expect(names).toEqual(["Celsius", "On", "Ticks", "Limit", "Offsets.a%2Eb", "Fans.0.Speed"]);
    const found = await read(...names, "Fans.1.Speed", "Offsets.constructor");
    expect(found.flatMap(valuesOf)).toEqual([0, 1, 7, NaN, 2, 900, NaN, NaN]);
    expect([found[5].Unit, Fields[5].Unit]).toEqual(["rpm", "rpm"]);

    const refused = await read("Key.0", "Key.length", "Label", "Fans.length", "__proto__", "Celsus");
    expect(refused.flatMap(valuesOf)).toEqual([]);
    expect(refused.map(({ Problem }) => Problem)).toEqual([
      ...["Key.0", "Key.length"].map((name) => `The state has no field "${name}"`),
      '"Label" is not a number or a boolean',
      ...["Fans.length", "__proto__"].map((name) => `The state has no field "${name}"`),
      expect.stringMatching(/no field "Celsus".*Celsius/),
    ]);
  });

  it("has a gap while the service is away, and follows the next one at its path", async () => {
    const { node, clock, client, diagnostics, read } = await ovenNode();
    await read("Celsius");
    await clock.advance(10);
    await client.drop();
    await eventually(async () => expect((await diagnostics.history(CELSIUS)).Problem).toMatch(/no service at \/oven/));
    await clock.advance(10);
    const again: any = await node.create(oven);
    await eventually(async () => expect((await diagnostics.history(CELSIUS)).Problem).toBeUndefined());
    await again.measure({ Celsius: 3 });
    expect(valuesOf((await read("Celsius"))[0])).toEqual([0, NaN, 0, 3]);
  });

  it("gives a long history in parts of bounded size", async () => {
    const { clock, client, diagnostics } = await ovenNode();
    let request: any = asking("/oven", ...Array(20).fill("Celsius"));
    await diagnostics.history(request);
    await client.ramp({});
    await clock.advance(9990);
    const sizes: number[] = [];
    let Fields;
    do {
      ({ Fields } = await diagnostics.history(request));
      request = { ...request, Fields: Fields.map(cursorOf) };
      sizes.push(Fields.flatMap(valuesOf).length);
    } while (Fields.some(({ More }) => More));
    expect(sizes).toEqual([16_384, 20_000 - 16_384]);
  });

  it("keeps 128 fields, makes room only from those that nobody plots, and forgets them after an hour", async () => {
    const { read } = await ovenNode();
    const [{ Id }] = await read("Celsius");
    for (let at = 1; at < 128; at++) await read(`Offsets.${at}`);
    expect((await read("On"))[0].Problem).toMatch(/128 fields/);
    skipRealTime(11_000);
    expect(await read("Celsius", "On")).toMatchObject([{ Id }, { Next: 1 }]);
    vi.restoreAllMocks();
    skipRealTime(3_700_000);
    // Asking would prolong it, so the test waits for the history's next round first.
    await new Promise((resolve) => setTimeout(resolve, 110));
    expect((await read("Celsius"))[0].Id).not.toBe(Id);
  });

  it("follows a service in a worker", async () => {
    const node = await realNode();
    const client: any = await node.create(ovenInWorker);
    await diagnosticsOf(node).history(CELSIUS);
    await client.measure({ Celsius: 21 });
    await eventually(async () =>
      expect(valuesOf((await diagnosticsOf(node).history(CELSIUS)).Fields[0])).toContain(21),
    );
  });
});

describe("the history of another node", () => {
  it("comes over a link that exists, and no other address is dialled", async () => {
    const [here, far] = [await realNode(), await listeningNode()];
    let connections = 0;
    const stranger = createServer((socket) => (connections++, socket.destroy())).listen(0, "127.0.0.1");
    onTestFinished(() => void stranger.close());
    await once(stranger, "listening");
    await far.node.create(oven);
    const diagnostics = diagnosticsOf(here);
    const strangerUrl = `dssp.tcp://127.0.0.1:${(stranger.address() as AddressInfo).port}`;
    for (const Node of [far.tcpUrl, strangerUrl]) {
      const answers = [diagnostics.history({ Node, ...CELSIUS }), diagnostics.fields({ Node, Path: "/oven" })];
      for (const answer of [...answers, diagnostics.sources({ Node })])
        expect((await answer).Problem).toMatch(/no link/);
    }
    expect((await diagnostics.fields({ Path: `${strangerUrl}/oven` })).Problem).toMatch(/no service/);
    expect([connections, here.peers.byOrigin.size]).toEqual([0, 0]);
    await faultOf(here.client(Oven, `${strangerUrl}/oven`).get({}, { timeout: 500 }));
    await eventually(() => expect(connections).toBeGreaterThan(0));

    await here.client(Oven, `${far.tcpUrl}/oven`).measure({ Celsius: 9 });
    const Node = far.tcpUrl;
    expect(await diagnostics.sources({ Node })).toMatchObject({
      Nodes: [Node],
      Paths: expect.arrayContaining(["/oven"]),
    });
    const answer = await diagnostics.history({ Node, ...CELSIUS });
    expect(valuesOf(answer.Fields[0])).toEqual([9]);
    expect(Math.abs(answer.Offset)).toBeLessThan(answer.Uncertainty + 50);
  });
});

describeWithNats("the history of a fleet", () => {
  const newFleet = sharedServer();

  it("is within reach of every member", async () => {
    const fleet = newFleet();
    const [a, b] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    await ((await b.create(oven)) as any).measure({ Celsius: 4 });
    const diagnostics = diagnosticsOf(a);
    await eventually(async () => expect((await diagnostics.sources({})).Nodes).toEqual(["dssp.nats://b"]));
    expect(valuesOf((await diagnostics.history({ Node: "dssp.nats://b", ...CELSIUS })).Fields[0])).toEqual([4]);
  });
});

describe("the history and roles", () => {
  const rule = (at: string, role: string) => `<Rule><Path>${at}</Path><Role>${role}</Role></Rule>`;
  const user = (name: string, role: string, rules: string) =>
    `<User><Name>${name}</Name><Token>the-token-of-the-${name}</Token><Role>${role}</Role><Rules>${rules}</Rules></User>`;

  it("shows a caller only what that caller may get, over HTTP and over a link", async () => {
    const security = path.join(scratchFolder(), "security.xml");
    const users = [
      user("barred", "viewer", rule("/oven", "none")),
      user("narrow", "none", rule("/oven", "viewer") + rule("/diagnostics", "viewer")),
    ];
    writeFileSync(security, `<SecuritySettings><Users>${users.join("")}</Users></SecuritySettings>`);
    const node = await realNode();
    await node.create(oven);
    const { url } = await node.listen({ port: 0, security });

    async function outcomes(name: string, operation: string, body: object) {
      const token = `the-token-of-the-${name}`;
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const response = await fetch(`${url}/diagnostics/${operation}`, {
        method: "POST",
        headers,
        body: JSON.stringify(body),
      });
      const link = await connect(url, { token });
      const linked = await link.call("/diagnostics", operation, body).then(
        () => "answered",
        ({ reason }) => reason,
      );
      await link.close();
      return [response.status, linked];
    }
    const refused = [403, expect.stringMatching(/gives no access/)];
    expect(await outcomes("narrow", "history", CELSIUS)).toEqual([200, "answered"]);
    expect(await outcomes("barred", "history", CELSIUS)).toEqual(refused);
    expect(await outcomes("barred", "history", asking("//OVEN/", "Celsius"))).toEqual(refused);
    expect(await outcomes("barred", "fields", { Path: "oven" })).toEqual(refused);
    expect(await outcomes("narrow", "history", { Node: url, ...CELSIUS })).toEqual(refused);
    expect(await outcomes("narrow", "sources", { Node: url })).toEqual(refused);
    expect(await outcomes("narrow", "history", { Path: 5 })).toEqual([400, expect.stringMatching(/Path/)]);
  });
});
