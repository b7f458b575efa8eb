import { Writable } from "node:stream";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { contract, op, service, t } from "dsshost";
import { Subject } from "rxjs";
import { describe, expect, test } from "vitest";
import { MAX_BACKLOG } from "../../runtime/dss/service/log.js";
import { faultOf, gate, testNode } from "../support.js";
import { Empty, id } from "./fixtures.js";

const MIB = 2 ** 20;
const Upload = t.struct("Upload", { Data: t.bytes(), Tag: t.string({ default: "" }) });
const Store = contract({
  id: id("store"),
  state: t.struct("StoreState", {}),
  operations: {
    put: op.submit(Upload),
    halt: op.submit(Upload),
    show: op.submit(Upload),
    hold: op.update(Empty),
    say: op.submit(t.struct("Say", { Text: t.string() })),
  },
});
const upload = (Tag = "", size = MIB) => ({ Data: new Uint8Array(size), Tag });

setFlagsFromString("--expose-gc");
const gc = runInNewContext("gc");
async function collect() {
  await new Promise(setImmediate);
  gc();
}

/** A service that notes what it has run, and whose `hold` keeps the lock until `open` is called. */
async function startStore(node, options = {}, handlers = {}) {
  const ran: string[] = [];
  const { open, opened } = gate();
  const run = (_, { Tag }) => {
    if (Tag === "bad") throw new Error("bad upload");
    ran.push(Tag);
  };
  const standard = {
    put: run,
    halt: { run, queue: "first" },
    show: { run, queue: "latest" },
    hold: () => opened,
    say: (self, { Text }) => self.log.info(Text),
  };
  const store = await node.create(service(Store, { ...options, handlers: { ...standard, ...handlers } } as any));
  return { store, ran, open };
}

describe("queues in bytes", () => {
  test("a full queue refuses uploads, and still takes small, urgent and newer requests", async () => {
    const { node, clock } = await testNode();
    const { store, ran, open } = await startStore(node, { queueBytes: 2.5 * MIB });
    const sent = [store.hold(), store.put(upload("a")), store.put(upload("b"))];
    const fault = await faultOf(store.put(upload("refused")));
    expect(fault.subcode).toBe("InsufficientResources");
    expect(fault.reason).toMatch(/request of 1 MiB: its unanswered requests take 2 MiB, and its queueBytes is 2.5 MiB/);
    const headers = { Padding: "x".repeat(MIB) };
    expect((await faultOf(store.hold({}, { headers }))).subcode).toBe("InsufficientResources");
    await clock.advance(1);
    sent.push(store.halt(upload("halt")), store.put(upload("small", 10)), store.get());
    sent.push(store.show(upload("old", 2 * MIB)), store.show(upload("new", 2 * MIB)));
    expect((await faultOf(store.halt(upload("flood", 2 * MIB)))).subcode).toBe("InsufficientResources");
    open();
    await Promise.all(sent);
    expect(ran).toEqual(["halt", "a", "b", "small", "new"]);
    expect(node.runtime.queuedBytes.used).toBe(0);
  });

  test("an idle service takes one request of any size, but no burst of them", async () => {
    const { node } = await testNode();
    const { store, ran } = await startStore(node, { queueBytes: 5000 });
    await store.put(upload("warm", 1));
    await Promise.allSettled([store.put(upload("a")), store.put(upload("b"))]);
    await store.put(upload("c"));
    expect(ran).toEqual(["warm", "a", "c"]);
  });

  test("the services of a node share a limit", async () => {
    const { node } = await testNode();
    node.runtime.queuedBytes.limit = 3.5 * MIB;
    const [a, b] = [await startStore(node, { path: "/a" }), await startStore(node, { path: "/b" })];
    const sent = [a, b].flatMap(({ store }) => [store.hold(), store.put(upload("1"))]);
    sent.push(a.store.put(upload("2")));
    expect((await faultOf(b.store.put(upload("2")))).reason).toMatch(/node's unanswered requests take 3 MiB/);
    a.open();
    b.open();
    await Promise.all(sent);
    expect([a.ran, b.ran]).toEqual([["1", "2"], ["1"]]);
  });

  const endings = {
    "an answer": ({ open }) => open(),
    "a timeout": ({ clock }) => clock.advance(100),
    "a cancellation": ({ controller }) => controller.abort(),
    "a shutdown": ({ node, clock }) => clock.runUntil(node.close()),
  };
  test.each(Object.keys(endings))("%s frees the bytes", async (name) => {
    const { node, clock } = await testNode();
    const { store, open } = await startStore(node);
    const controller = new AbortController();
    const options = { timeout: name === "a timeout" ? 50 : Infinity, signal: controller.signal };
    store.hold().catch(() => {});
    const ended = Promise.allSettled([store.put(upload(), options), store.put(upload("bad"), options)]);
    await clock.advance(1);
    expect(node.runtime.queuedBytes.used).toBeGreaterThan(2 * MIB);
    await endings[name]({ open, clock, controller, node });
    await ended;
    expect(node.runtime.queuedBytes.used).toBe(0);
  });

  test("queueBytes must be a size", () => {
    expect(() => service(Store, { queueBytes: "1 MB", handlers: {} } as any)).toThrow(/queueBytes to be bytes above 0/);
  });

  test("self.observe drops the oldest of too many bytes", async () => {
    const { node, clock, logged } = await testNode();
    const frames = new Subject<ReturnType<typeof upload>>();
    const seen: string[] = [];
    const start = (self) => void self.observe(frames, (_, { Tag }) => seen.push(Tag));
    await startStore(node, { queueBytes: 2.5 * MIB, start });
    for (const tag of "abcdef") frames.next(upload(tag));
    await clock.advance(1);
    expect(seen).toEqual(["a", "e", "f"]);
    expect(logged("warning")).toEqual(["self.observe is 2 MiB behind and drops the oldest"]);
  });
});

describe("a request that has ended", () => {
  test.each(["deferred", "independent"])("frees its place and its body while its %s handler waits", async (kind) => {
    const { node, clock } = await testNode();
    const { open, opened } = gate();
    const bodies: WeakRef<object>[] = [];
    const note = (body) => (bodies.push(new WeakRef(body.Data)), opened);
    const put =
      kind === "deferred"
        ? (self, body) => self.defer(note(body))
        : { behavior: "independent", run: (_, body) => note(body) };
    const { store } = await startStore(node, { queueLimit: 2 }, { put });
    const alive = async () => (await collect(), bodies.filter((body) => body.deref() !== undefined).length);
    for (let round = 0; round < 3; round++) {
      const polls = [1, 2].map(() => faultOf(store.put(upload(), { timeout: 50 })));
      await clock.advance(1);
      expect((await faultOf(store.get())).subcode).toBe("InsufficientResources");
      expect(await alive()).toBe(2);
      await clock.advance(50);
      for (const poll of polls) expect((await poll).subcode).toBe("ResponseTimeout");
    }
    expect(bodies).toHaveLength(6);
    expect(await alive()).toBe(0);
    open();
  });
});

describe("the log", () => {
  test.each(["text", "json"] as const)("drops %s lines that are not read, and says how many", async (format) => {
    const { open, opened } = gate();
    const lines: string[] = [];
    const write = (line, _, done) => void opened.then(() => (lines.push(String(line)), done()));
    const stream = new Writable({ write });
    const { node } = await testNode({ log: { stream, format } });
    const { store } = await startStore(node);
    for (let i = 0; i < 1500; i++) await store.say({ Text: "x".repeat(8000) });
    expect(stream.writableLength).toBeLessThan(MAX_BACKLOG + 9000);
    open();
    await new Promise(setImmediate);
    const written = lines.filter((line) => line.includes("xxxx")).length;
    expect(lines.at(-1)).toContain(`The log dropped ${1500 - written} lines`);
    await store.say({ Text: "again" });
    await new Promise(setImmediate);
    expect(lines.at(-1)).toContain("again");
  });

  test("keeps only the start of a long message", async () => {
    const { node } = await testNode();
    const { store } = await startStore(node);
    await collect();
    const before = process.memoryUsage().heapUsed;
    for (let i = 0; i < 100; i++) await store.say({ Text: Buffer.alloc(500_000, 65 + (i % 26)).toString() });
    await collect();
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(10 * MIB);
  });
});
