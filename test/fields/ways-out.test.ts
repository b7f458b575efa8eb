import { writeFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { Diagnostics, service } from "dsshost";
import { expect, it } from "vitest";
import { describeWithNats, sharedServer } from "../fleet/support.js";
import { envelope, SOAP_BODY, subscriber, subscribeTo } from "../http/soap-support.js";
import { connected, logOf, record } from "../link/support.js";
import { entriesOf, replayed } from "../record/support.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import openOvenInWorker from "./open-oven-in-worker.js";
import ovenInWorker from "./oven-in-worker.js";
import { oven, ovenContract, ovenOptions, PLANTED } from "./oven.js";
import { kitchen, servedOven } from "./support.js";

const COPY_ALL = `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/"><p>Styled <xsl:value-of select="."/></p></xsl:template></xsl:stylesheet>`;
const HTML = { accept: "text/html" };
const textOf = (value: unknown): string =>
  typeof value === "string"
    ? value
    : JSON.stringify(value, (_, part) =>
        typeof part === "bigint" ? `${part}` : part instanceof Uint8Array ? Buffer.from(part).toString() : part,
      );
const leaking = (ways: Record<string, unknown>) =>
  Object.keys(ways).filter((way) => textOf(ways[way]).includes("planted"));

/** Plants secrets by every way in, and gives what came of each way out. */
async function waysOut(ovenService: any): Promise<Record<string, unknown>> {
  const { node, url, tcpUrl, http, saved } = await kitchen();
  const recording = await node.record("run.mcap");
  const diagnostics = await node.find(Diagnostics);
  await diagnostics.trace({});
  const client: any = await node.create(ovenService);
  const remote: any = (await connected(tcpUrl)).client(ovenService.contract, "/oven");
  const [local, linked, inbox] = [record(client.subscribe()), record(remote.subscribe()), await subscriber()];
  await http("POST", "/oven", subscribeTo(inbox.url), SOAP_BODY);
  // Node cancels an unread body when its response is collected, so the response is kept.
  const events = await fetch(`${url}/oven/subscribe`, { method: "POST", headers: { accept: "text/event-stream" } });

  const posted = await http("POST", "/oven", PLANTED);
  await client.login({ Password: "planted-login" });
  await client.replace(await client.get());
  const faults = {
    "a handler's fault": await faultOf(client.connect()).then((fault) => [fault.stack, (fault.cause as Error)?.stack]),
    "a request that is too long": await faultOf(client.login({ Password: "planted".repeat(9) })),
    "a value against its pattern": (await http("POST", "/oven", { Accounts: [{ User: "", Token: "planted!" }] })).text,
    "a value of the wrong kind": (await http("POST", "/oven", { Keys: "planted-key" })).text,
    "bad JSON": (await http("POST", "/oven", '{"Password":planted}')).text,
    "bad XML": (await http("POST", "/oven", "<OvenState><Password>a&planted;</Password></OvenState>")).text,
    "a bad form": (await http("POST", "/oven", "Password=a&planted")).text,
    "bad JSON in a form": (await http("POST", "/oven", 'Keys={"a":planted}')).text,
    "a refused page": (await http("POST", "/oven", "Password=planted&Setpoint=hot", HTML)).text,
  };
  await http("POST", "/oven", { Pasword: "planted-misspelt" });
  await client.measure({ Value: 123.5 });
  let stream = "";
  for await (const chunk of events.body!) if ((stream += Buffer.from(chunk).toString()).includes("123.5")) break;
  await eventually(() =>
    [local.heard, linked.heard, inbox.heard].forEach((heard) => expect(textOf(heard)).toContain("123.5")),
  );
  for (const secret of ["login", "nested", "ann", "bob", "key"]) expect(saved()).toContain(`planted-${secret}`);

  const ways = {
    ...faults,
    get: await client.get(),
    "get over a link": await remote.get(),
    "a response": await client.account(),
    notifications: local.heard,
    "notifications over a link": linked.heard,
    "SOAP notifications": inbox.heard,
    "an event stream": stream,
    "the answer to a POST": posted.text,
    JSON: (await http("GET", "/oven")).text,
    XML: (await http("GET", "/oven?format=xml")).text,
    "the page": (await http("GET", "/oven", undefined, HTML)).text,
    SOAP: (await http("POST", "/oven", envelope("Get", "<d:GetRequest/>"), SOAP_BODY)).text,
    OpenAPI: (await http("GET", "/openapi.json")).text,
    "/mountpoint": (await http("GET", "/mountpoint/store/oven.config.xml")).text,
    "/mountpoint's bytes": atob(
      JSON.parse((await http("POST", "/mountpoint/queryBytes", { Path: "store/oven.config.xml" })).text).Data ?? "",
    ),
    diagnostics: await diagnostics.inspect({ Path: "/oven" }),
    "a trace": await diagnostics.trace({}),
    "the log": node.log.entries,
  };
  await node.close();
  return { ...ways, "a recording": await entriesOf(recording.file) };
}

it.each([
  ["on the node's thread", service(ovenContract(false), ovenOptions as any), oven],
  ["in a worker", openOvenInWorker, ovenInWorker],
])("a planted secret is found in no way out, %s", async (_, open, closed) => {
  const found = await waysOut(open);
  expect(leaking(found)).toEqual(Object.keys(found));
  expect(leaking(await waysOut(closed))).toEqual([]);
});

it.each([false, true])("a stylesheet is given a secret only without the option: %s", async (secret) => {
  const sheet = path.join(scratchFolder(), "oven.xslt");
  writeFileSync(sheet, COPY_ALL);
  const { node, http } = await kitchen();
  await node.create(service(ovenContract(secret), { ...(ovenOptions as any), view: pathToFileURL(sheet) }));
  const { text } = await http("GET", "/oven?view", undefined, HTML);
  expect([text.includes("Styled"), text.includes("planted")]).toEqual([true, !secret]);
});

it("an entity tag tells nothing of a secret, and If-Match takes it", async () => {
  const { http } = await servedOven();
  const tagAfter = async (change: object) => (await http("POST", "/oven", change)).headers.get("etag")!;
  const tag = await tagAfter({ Password: "one" });
  expect(await tagAfter({ Password: "another" })).toBe(tag);
  const changed = await http("POST", "/oven", { Shelves: 2 }, { "if-match": tag });
  expect([changed.status, changed.headers.get("etag") === tag]).toEqual([200, false]);
});

it("a recording replays without its secrets", async () => {
  const { node, http } = await kitchen();
  const { file } = await node.record("run.mcap");
  const client: any = await node.create(oven);
  await http("POST", "/oven", PLANTED);
  await http("POST", "/oven", { Password: "planted-again" });
  await client.login({ Password: "planted-login" });
  await client.measure({ Value: 3 });
  await client.replace(await client.get());
  await faultOf(client.connect());
  await node.close();
  expect((await replayed(file, "/oven", oven)).report).toBeUndefined();
});

it("a background task's failure is logged and shown without the secret", async () => {
  const { node, http } = await kitchen();
  const start = (self) => self.after(0, (self) => ovenOptions.handlers.connect(self));
  await node.create(service(ovenContract(), { ...(ovenOptions as any), start }));
  await eventually(() => expect(logOf(node)).toContain("mqtt://oven:********@broker"));
  expect(
    leaking({
      log: node.log.entries,
      health: (await http("GET", "/healthz")).text,
      shown: (await http("GET", "/diagnostics")).text,
    }),
  ).toEqual([]);
});

it("a replace handler's fault does not quote the secret that it was offered", async () => {
  const { node, http } = await kitchen();
  const replace = (_, { Password }) => Promise.reject(new Error(`The broker refuses ${Password}`));
  await node.create(
    service(ovenContract(), { ...(ovenOptions as any), handlers: { ...ovenOptions.handlers, replace } }),
  );
  expect((await http("POST", "/oven", { Password: "planted-new" })).text).toContain("The broker refuses ********");
  expect(logOf(node)).not.toContain("planted");
});

describeWithNats("in a fleet", () => {
  const newFleet = sharedServer();

  it("the store has a singleton's secrets but not its readings, and no node shows a secret", async () => {
    const fleet = newFleet();
    const [owner, other] = await Promise.all([fleet.join("a"), fleet.join("b")]);
    await owner.create(oven, { fleet: "singleton" });
    const client: any = await other.create(oven, { fleet: "singleton" });
    const feed = record(client.subscribe());
    await client.replace({ ...(await client.get()), ...PLANTED });
    await client.replace(await client.get());
    const bucket = await fleet.bucket("state");
    const key = (await (await bucket.keys())[Symbol.asyncIterator]().next()).value;
    const stored = (await bucket.get(key))!;
    expect(stored.json<any>().State).toEqual({ Setpoint: 20, Bakes: 0, Shelves: 0, Offsets: {}, ...PLANTED });
    for (let Value = 1; Value <= 20; Value++) await client.measure({ Value });
    expect((await bucket.get(key))!.revision).toBe(stored.revision);
    await eventually(() => expect(feed.heard.length).toBeGreaterThan(20));
    const { url } = await other.listen({ port: 0 });
    const pages = await Promise.all(
      ["/oven", "/fleet", "/directory"].map(async (each) => (await fetch(url + each)).text()),
    );
    expect(leaking({ pages, heard: feed.heard, log: [owner.log.entries, other.log.entries] })).toEqual([]);
  });
});
