import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import path from "node:path";
import { McapIndexedReader, TempBuffer } from "@mcap/core";
import { Ajv } from "ajv";
import { contract, op, service, t } from "dsshost";
import { expect, test } from "vitest";
import { Recorder } from "../../runtime/features/record/recorder.js";
import { burner, kiln } from "../fixtures/recording/kiln.js";
import { gate, testNode } from "../support.js";
import { entriesOf, replayed, workKiln } from "./support.js";

const Text = t.struct("Text", { Text: t.string() });
const pad = service(
  contract({ id: "urn:test:pad", state: Text, operations: { write: op.update(Text), spoil: op.update(Text) } }),
  {
    handlers: {
      write: (self, { Text }) => void (self.state.Text = Text),
      spoil: (self) => void ((self.state as any).Text = 5),
    },
  },
);

test("the library's indexed reader reads every message, and each fits its channel's schema", async () => {
  const { node, clock } = await testNode({ services: [burner], seed: "s" });
  const { file } = await node.record("deep/er/run.mcap");
  const sheet = await node.create(pad);
  await sheet.write({ Text: "x".repeat(2 ** 20) });
  await clock.runUntil(node.create(kiln).then((oven) => workKiln(node, oven, 3, clock)));
  await clock.runUntil(node.close());

  const reader = await McapIndexedReader.Initialize({ readable: new TempBuffer(readFileSync(file)) });
  const ajv = new Ajv({ strict: false });
  const parse = (bytes: Uint8Array) => JSON.parse(Buffer.from(bytes).toString());
  const schemas = new Map([...reader.schemasById].map(([id, { data }]) => [id, parse(data)]));
  const messages = [];
  for await (const { channelId, data, sequence } of reader.readMessages({ validateCrcs: true })) {
    const { schemaId, messageEncoding } = reader.channelsById.get(channelId)!;
    const message = parse(data);
    const schema = schemas.get(schemaId);
    expect([messageEncoding, reader.schemasById.get(schemaId)!.encoding, sequence]).toEqual([
      "json",
      "jsonschema",
      message.id,
    ]);
    expect(Object.keys(message).filter((name) => !(name in schema.properties))).toEqual([]);
    // The one thing that the schemas leave out: a number that JSON cannot write is a string.
    if (message.body?.Value !== "NaN") expect(ajv.validate(schema, message), ajv.errorsText()).toBe(true);
    messages.push(message);
  }
  expect(reader.chunkIndexes.length).toBeGreaterThan(2);
  expect(messages.map(({ id }) => id)).toEqual((await entriesOf(file)).map(({ id }) => id));
  expect(reader.statistics!.messageCount).toBe(BigInt(messages.length));
  expect(messages[0]).toMatchObject({ kind: "node", seed: "s" });

  const times = [];
  for await (const { logTime } of reader.readMessages({ topics: ["/kiln/announce/beat"] })) times.push(logTime);
  expect(times[0]).toBe(BigInt(Date.UTC(2000, 0, 1) + 10) * 1_000_000n);
});

test("causes lead from a subscriber's task, through another service, back to the timer that began it", async () => {
  const { node, clock } = await testNode({ services: [burner] });
  const recording = await node.record("run.mcap");
  await node.create(kiln);
  await clock.advance(10);
  await recording.close();
  const entries = await entriesOf(recording.file);
  const chain = [];
  for (let at = entries.findLast(({ op }) => op === "observe"); at; at = entries.find(({ id }) => id === at!.cause)) {
    chain.unshift(`${at.service} ${at.kind}`);
  }
  expect(chain.slice(-9).join(", ")).toBe(
    "/kiln wait, /kiln wake, /kiln begin, /kiln send, /burner request, /burner begin, /burner announce, " +
      "/kiln notification, /kiln begin",
  );
});

test("it can be limited to some services, which still replay, and a path that nothing had is reported", async () => {
  const { node, clock, logged } = await testNode({ services: [burner] });
  const recording = await node.record("run.mcap", { services: ["/Kiln/", "/burnr"] });
  await node.create(kiln);
  await clock.advance(50);
  await recording.close();
  expect(new Set((await entriesOf(recording.file)).map(({ service }) => service))).toEqual(new Set(["/", "/kiln"]));
  expect((await replayed(recording.file, "/kiln", kiln)).report).toBeUndefined();
  expect(logged("warning")).toEqual([expect.stringMatching(/No service ran at \/burnr.*did you mean "\/burner"/)]);
  expect(node.runtime.events.active).toBe(false);
});

test("a service that runs already is recorded from its present state, even one that does not fit its type", async () => {
  const { node } = await testNode();
  const sheet = await node.create(pad, { state: { Text: "before" } });
  const recording = await node.record("run.mcap");
  await sheet.spoil({ Text: "" });
  await sheet.write({ Text: "after" });
  await recording.close();
  expect((await entriesOf(recording.file)).filter(({ kind }) => kind === "state" || kind === "service")).toMatchObject([
    { partial: "running" },
    { body: { Text: "before" } },
    { unwritable: expect.stringContaining("Text") },
    { body: { Text: "after" } },
  ]);
});

test("a large state is sampled, and is there as it was at the stop", async () => {
  const { node, clock } = await testNode();
  const { file } = await node.record("run.mcap");
  const sheet = await node.create(pad);
  for (let i = 0; i < 25; i++) {
    await sheet.write({ Text: String(i).padEnd(9500) });
    await clock.advance(10);
  }
  await node.close();
  const states = (await entriesOf(file)).filter(({ kind }) => kind === "state");
  expect(states.map(({ body }: any) => body.Text.trim())).toEqual(["", "0", "10", "20", "24"]);
  expect((await replayed(file, "/pad", pad)).report).toBeUndefined();
});

test("tokens are never recorded, wherever they turn up", async () => {
  const [token, peerToken] = ['own"token-0123456789abcdef', "1234567890123456"];
  const { node } = await testNode({ peers: { "dssp.tcp://127.0.0.1:9": { token: peerToken } } });
  const { url } = await node.listen({ port: 0, token });
  const recording = await node.record("run.mcap");
  await node.create(pad);
  const response = await fetch(`${url}/pad/write`, {
    method: "POST",
    headers: {
      authorization: `Bearer ${token}`,
      "content-type": "application/json",
      "dss-headers": "X-Api-Key=hunter2&By=me",
    },
    body: JSON.stringify({ Text: `${token} and ${peerToken}` }),
  });
  expect(response.status).toBe(204);
  await recording.close();
  expect(readFileSync(recording.file, "latin1")).not.toMatch(/0123456789abcdef|1234567890123456|hunter2/);
  expect((await entriesOf(recording.file)).find(({ kind }) => kind === "request")).toMatchObject({
    headers: { "X-Api-Key": "[token]", By: "me" },
    body: { Text: "[token] and [token]" },
  });
  expect((await replayed(recording.file, "/pad", pad)).report).toBeUndefined();
});

test("an earlier recording is set aside, and any other file is left alone", async () => {
  const { node, root } = await testNode();
  await (await node.record("run.mcap")).close();
  const first = readFileSync(path.join(root, "run.mcap"));
  await (await node.record("run.mcap")).close();
  await (await node.record("run.mcap")).close();
  expect(readFileSync(path.join(root, "run.1.mcap"))).toEqual(first);
  expect(existsSync(path.join(root, "run.2.mcap"))).toBe(true);

  writeFileSync(path.join(root, "robot.manifest.xml"), "<Manifest/>");
  await expect(node.record("robot.manifest.xml")).rejects.toThrow("is no recording, so it is left alone");
  expect(readFileSync(path.join(root, "robot.manifest.xml"), "utf8")).toBe("<Manifest/>");
  await expect(node.record(".")).rejects.toThrow("it is a folder");
});

test.each([
  ["falls behind", { backlogBytes: 2 ** 20, writeMs: 60_000 }, /too slow, with \d MiB waiting/],
  ["stops answering", { backlogBytes: 2 ** 30, writeMs: 300 }, /too slow: a write took over 0.3 s/],
])("a disk that %s ends the recording with a true count, and the node goes on", async (_, limits, words) => {
  const { node, root, logged } = await testNode();
  const file = path.join(root, "run.mcap");
  const handle = await open(file, "w");
  const [stall, closed] = [gate(), gate()];
  let writes = 0;
  const disk = {
    // The header and one chunk get through.
    writeFile: async (bytes: any) =>
      ++writes > 2 ? stall.opened.then(() => handle.writeFile(bytes)) : void writeFileSync(handle.fd, bytes),
    truncate: (size?: number) => handle.truncate(size),
    close: () => handle.close().then(closed.open),
  };
  const recording = new Recorder(node, file, disk, {}, limits);
  const sheet = await node.create(pad);
  for (let i = 0; i < 6; i++) await sheet.write({ Text: String(i).repeat(400_000) });
  await recording.close();

  expect(logged("error")).toEqual([expect.stringMatching(words)]);
  const [, lost, kept] = /(\d+) records are lost.*The first (\d+) /.exec(recording.failure!)!.map(Number);
  expect(lost).toBeGreaterThan(0);
  expect(node.runtime.events.active).toBe(false);
  await sheet.write({ Text: "still here" });
  stall.open();
  await closed.opened;
  expect(await entriesOf(file)).toHaveLength(kept!);
  expect((await replayed(file, "/pad", pad)).report).toBeUndefined();
});
