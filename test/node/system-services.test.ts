import { ConsoleOutput, Constructor, Directory, type Self } from "dsshost";
import { describe, expect, it } from "vitest";
import { Counter, counterService, listen } from "../dss/fixtures.js";
import { faultOf, testNode } from "../support.js";

const setUp = () => testNode({ services: [counterService()] });
const record = { Contract: Counter.id, Service: "/counter" };

describe("/directory", () => {
  it("lists, answers a query, waits for a contract and follows one", async () => {
    const { node, clock } = await setUp();
    const directory = await node.find(Directory);
    const { heard } = listen(directory, { key: Counter.id });
    const waiting = directory.wait({ Contract: Counter.id });
    expect(await directory.query({ Contract: Counter.id })).toEqual({ RecordList: [] });
    const counter = await node.create(Counter);
    expect(await waiting).toEqual(record);
    expect((await directory.get()).RecordList).toContainEqual(record);
    await counter.drop();
    await clock.advance(0);
    expect(heard.map(({ op, body }) => [op, body])).toEqual([
      ["replace", { RecordList: [] }],
      ["insert", { Record: record }],
      ["delete", { Record: record }],
    ]);
  });

  it("times a wait out, and can be neither dropped nor replaced", async () => {
    const { node, clock } = await setUp();
    const directory = await node.find(Directory);
    const requests = [
      directory.wait({ Contract: Counter.id }, { timeout: 50 }),
      directory.drop(),
      directory.replace({ RecordList: [] }),
    ];
    const faults = await clock.runUntil(Promise.all(requests.map(faultOf)));
    expect(faults.map((fault) => fault.subcode)).toEqual([
      "ResponseTimeout",
      "ActionNotSupported",
      "ActionNotSupported",
    ]);
  });
});

describe("/constructor", () => {
  it("starts a service at the path asked for, and hints at a contract in the wrong case", async () => {
    const { node } = await setUp();
    const constructor = await node.find(Constructor);
    const created = await constructor.create({ Contract: Counter.id, Service: "http://localhost:0/Second" });
    expect(created).toEqual({ Contract: Counter.id, Service: "/second" });
    expect((await node.client(Counter, created.Service).get()).Count).toBe(0);
    const fault = await faultOf(constructor.create({ Contract: Counter.id.replace("counter", "Counter") }));
    expect(fault).toMatchObject({ subcode: "UnknownEntry", reason: expect.stringContaining(Counter.id) });
  });
});

describe("/console/output", () => {
  const chatty = (count: number, text = "line") =>
    counterService({
      start(self: Self) {
        for (let i = 0; i < count; i++) self.log.info(`${text} ${i}`);
        self.log.verbose("detail");
        self.log.warning("careful");
      },
    });

  it("keeps the newest 1,000 entries at the node's verbosity, and announces each", async () => {
    const { node, clock } = await testNode();
    const output = await node.find(ConsoleOutput);
    const { heard } = listen(output, { key: "/counter", buffer: 2000 });
    await clock.advance(0);
    const before = (await output.get()).Entries.length;
    await node.create(chatty(1004));
    const { Entries, Discarded } = await output.get();
    expect([Entries.length, Entries[0]!.Message, Discarded]).toEqual([1000, "line 5", BigInt(5 + before)]);
    expect((await output.query({ Level: "warning" })).Entries).toMatchObject([
      { Source: "/counter", Message: "careful" },
    ]);
    await clock.advance(0);
    expect(heard).toHaveLength(1 + 1005);
  });

  it("prints text that cannot steer a terminal or forge a line, or JSON", async () => {
    const printed = async (format: "text" | "json") => {
      const lines: string[] = [];
      const { node } = await testNode({ log: { format, stream: { write: (line) => lines.push(line) } } });
      await node.create(chatty(1, "%s\x1b[2J\nforged"));
      return lines[0]!;
    };
    expect(await printed("text")).toMatch(/info {4}\/counter {2}%s\\x1b\[2J\n {4}forged 0\n$/);
    expect(JSON.parse(await printed("json"))).toMatchObject({
      level: 30,
      source: "/counter",
      msg: "%s\x1b[2J\nforged 0",
    });
  });
});
