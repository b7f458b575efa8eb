import { contract, op, service, t } from "dsshost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { jsonPieces } from "../../runtime/data/json-pieces.js";
import { toJson } from "../../runtime/data/json.js";
import { toXml, xmlPieces } from "../../runtime/data/xml/write.js";
import { inSlices } from "../../runtime/http/slices/scheduler.js";
import { anyStruct, valueOf } from "../data/arbitraries.js";
import { testNode } from "../support.js";

const Row = t.struct("Row", { Name: t.string(), X: t.double() });
const State = t.struct("TableState", {
  Rows: t.list(Row),
  Scan: t.list(t.double()),
  Text: t.string(),
  Blob: t.bytes(),
  ByName: t.map(t.int()),
});
const Table = contract({
  id: "urn:test:table",
  state: State,
  operations: { dump: op.query(t.struct("DumpRequest", {}), State), clear: op.update(t.struct("ClearRequest", {})) },
});
const LARGE = {
  Rows: Array.from({ length: 5000 }, (_, i) => ({ Name: `é"<${i}`, X: i / 7 })),
  Scan: Array.from({ length: 3000 }, (_, i) => (i === 2000 ? -0 : i)),
  Text: `a${"😀".repeat(20_000)}`,
  Blob: Uint8Array.from({ length: 100_001 }, (_, i) => i),
  ByName: Object.fromEntries(Array.from({ length: 500 }, (_, i) => [`k${i}`, i])),
};
const XML = { namespace: Table.id, declaration: true };

async function servedTable() {
  const { node } = await testNode();
  const table = await node.create(
    service(Table, {
      path: "/table",
      start: (self) => void (self.state = structuredClone(LARGE)),
      handlers: { dump: (self) => self.state, clear: (self) => void (self.state.Rows = []) },
    }),
  );
  return { table, url: `${(await node.listen({ port: 0 })).url}/table` };
}

test("the pieces of any value join to its JSON and its XML", () => {
  const typed = anyStruct.chain((type) => valueOf(type).map((value) => [type, value] as const));
  const joins = ([type, value]: readonly [any, unknown]): void => {
    expect([...jsonPieces(type, value)].join("")).toBe(toJson(type, value));
    expect([...xmlPieces(type, value, XML)].join("")).toBe(toXml(type, value, XML));
  };
  fc.assert(fc.property(typed, joins), { seed: 1, numRuns: 150 });
});

test("no piece of a large value is large", () => {
  const longest = (pieces: Iterable<string>) => [...pieces].reduce((most, { length }) => Math.max(most, length), 0);
  expect(longest(jsonPieces(State, LARGE))).toBeLessThan(40_000);
  expect(longest(xmlPieces(State, { ...LARGE, Text: "" }, XML))).toBeLessThan(40_000);
});

test("long work lets the event loop turn, takes turns with other work, and may fail", async () => {
  let hasTurned = false;
  function* until(isDone: () => boolean) {
    while (!isDone()) yield;
    return "done";
  }
  let isSecondDone = false;
  const first = inSlices(until(() => isSecondDone));
  const second = inSlices(until(() => hasTurned)).finally(() => (isSecondDone = true));
  const failing = inSlices(until(() => hasTurned && JSON.parse("{"))).catch((error: Error) => error.name);
  setTimeout(() => (hasTurned = true));
  expect(await Promise.all([first, second, failing])).toEqual(["done", "done", "SyntaxError"]);
});

test("a large state comes whole in each format, with a tag that a change accepts", async () => {
  const { url } = await servedTable();
  const json = toJson(State, LARGE);
  const [plain, routed, xml, dump] = await Promise.all([
    fetch(url),
    fetch(`${url}?format=json`),
    fetch(`${url}?format=xml`),
    fetch(`${url}/dump`, { method: "POST" }),
  ]);
  for (const response of [plain, routed, dump]) expect((await response.text()) === json).toBe(true);
  expect((await xml.text()) === toXml(State, LARGE, XML)).toBe(true);
  const etag = plain.headers.get("etag")!;
  expect((await fetch(url, { headers: { "if-none-match": etag } })).status).toBe(304);
  const head = await fetch(url, { method: "HEAD" });
  expect(head.headers.get("content-length")).toBe(`${Buffer.byteLength(json)}`);
  expect(await (await fetch(`${url}?format=html`)).text()).toContain("Too long to show here");
  const headers = { "content-type": "application/json", "if-match": etag };
  const change = () => fetch(url, { method: "POST", headers, body: '{"Text":""}' });
  expect(await (await change()).json()).toMatchObject({ Text: "" });
  expect((await change()).status).toBe(412);
});

test("a change that comes while a large snapshot is written follows it, and so does the end", async () => {
  const { url, table } = await servedTable();
  const stream = await fetch(`${url}?format=events&count=1`);
  await table.clear({});
  const [snapshot, change, end] = (await stream.text()).split("\n\n");
  expect(snapshot!.includes(`"body":${toJson(State, LARGE)},"seq"`)).toBe(true);
  expect([change, end]).toEqual([expect.stringContaining('"op":"clear"'), "event: end\ndata: {}"]);
  expect(await (await fetch(`${url}?format=events&count=0`)).text()).toMatch(/"seq":\d+}\n\nevent: end\ndata: {}\n\n$/);
});
