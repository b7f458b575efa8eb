import { existsSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { VirtualClock, type Self } from "dsshost";
import { describe, expect, it, vi } from "vitest";
import { Runtime } from "../../runtime/dss/instance/runtime.js";
import { faultOf, gate, testNode } from "../support.js";
import { Counter, counterService, listen } from "./fixtures.js";

const initialState = { file: "counter.xml", optional: true };

describe("a state file", () => {
  it("that is required must exist, and one that is broken stops the start and stays as it is", async () => {
    const { node, root } = await testNode();
    const required = counterService({ initialState: { file: "counter.xml" } });
    expect((await faultOf(node.create(required))).reason).toMatch(/counter\.xml does not exist/);
    const broken = `<CounterState xmlns="${Counter.id}">\n<Step>0</Step></CounterState>`;
    writeFileSync(path.join(root, "counter.xml"), broken);
    expect((await faultOf(node.create(counterService({ initialState, persist: "onChange" })))).reason).toMatch(
      /counter\.xml:2.*Step/,
    );
    expect(readFileSync(path.join(root, "counter.xml"), "utf8")).toBe(broken);
  });

  it.each([
    [undefined, false, false],
    [undefined, true, true],
    ["manual", true, false],
    ["onChange", false, true],
  ])("with persist %s and close({ save: %s }) keeps a change: %s", async (persist, save, kept) => {
    const services = [counterService({ initialState, persist })];
    const { node, root } = await testNode({ services });
    await (await node.create(Counter)).increment({ By: 4 });
    await node.close({ save });
    const again = await testNode({ services, root });
    expect((await (await again.node.create(Counter)).get()).Count).toBe(kept ? 4 : 0);
  });

  it.each([
    ["read", 4, []],
    ["write", 0, [expect.stringMatching(/not saved to .*counter\.xml, as \/counter write was cut off/)]],
  ])("after a stop that gives up on a %s holds %i", async (operation, Count, errors) => {
    const services = [counterService({ initialState })];
    const { node, clock, root, logged } = await testNode({ services });
    const counter: any = await node.create(Counter);
    await counter.increment({ By: 4 });
    const cutOff = faultOf(counter[operation]({ Ms: 20_000 }));
    // A handler gets half a second of real time, whatever the node's clock.
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
    const closing = node.close({ save: true });
    await clock
      .advance(5000)
      .then(() => vi.advanceTimersByTime(500))
      .finally(() => vi.useRealTimers());
    await Promise.all([closing, cutOff]);
    expect(logged("error")).toEqual(errors);
    const again = await testNode({ services, root });
    expect((await (await again.node.create(Counter)).get()).Count).toBe(Count);
  });

  it("is not made at a stop for a state that never changed", async () => {
    const { node, root } = await testNode();
    await node.create(counterService({ initialState }));
    await node.close({ save: true });
    expect(existsSync(path.join(root, "counter.xml"))).toBe(false);
  });

  it("is never written from the middle of an exclusive handler", async () => {
    const { node, clock, root } = await testNode();
    const start = (self: Self) => self.spawn((self) => self.sleep(5).then(() => self.saveState()));
    const counter = await node.create(counterService({ initialState, start }));
    counter.post.write({ Ms: 10 });
    await clock.advance(20);
    expect(readFileSync(path.join(root, "counter.xml"), "utf8")).toContain("<Count>2</Count>");
  });
});

describe('persist: "onChange"', () => {
  /** A store whose writes finish when the test says so. */
  async function setUp({ isShared = false } = {}) {
    const writes: { Count: number; finish(error?: Error): void }[] = [];
    let begun = gate();
    const save = ({ Count }: any) =>
      new Promise<void>((resolve, reject) => {
        writes.push({ Count, finish: (error) => (error ? reject(error) : resolve()) });
        begun.open();
      });
    const logged: string[] = [];
    const host = {
      log: ({ message }: any) => logged.push(message),
      serviceFor: () => Promise.reject(new Error("none")),
      storeFor: () => ({ location: "memory", isShared, load: async () => undefined, save }),
    };
    const runtime = new Runtime(host, { clock: new VirtualClock(), seed: "1", root: "." });
    const nextWrite = async () => {
      await begun.opened;
      begun = gate();
      return writes.at(-1)!;
    };
    await runtime.create(counterService({ persist: "onChange" }), {});
    (await nextWrite()).finish();
    return { counter: runtime.client(Counter, "/counter"), writes, nextWrite, logged };
  }
  const turn = () => new Promise(setImmediate);

  it("answers and announces only after the write, and waiting saves share one", async () => {
    const { counter, writes, nextWrite } = await setUp();
    const { ops } = listen(counter);
    let answered = 0;
    const increment = () => counter.increment({ By: 1 }).then(() => answered++);
    const first = increment();
    const write = await nextWrite();
    const rest = Promise.all(Array.from({ length: 50 }, increment));
    await turn();
    expect([answered, ops()]).toEqual([0, ["replace"]]);
    write.finish();
    await first;
    (await nextWrite()).finish();
    await rest;
    await turn();
    expect(writes.map((each) => each.Count)).toEqual([0, 1, 51]);
    expect(ops()).toHaveLength(52);
  });

  it.each([true, false])("holds reads and refusals back for a write if its store is shared: %s", async (isShared) => {
    const { counter, nextWrite } = await setUp({ isShared });
    counter.post.increment({ By: 1 });
    const write = await nextWrite();
    let answered = 0;
    const reads = [counter.get(), faultOf(counter.explode())].map((each) => each.then(() => answered++));
    await turn();
    expect(answered).toBe(isShared ? 0 : 2);
    write.finish();
    await Promise.all(reads);
  });

  it("faults the caller when the write fails, and saves the change with the next", async () => {
    const { counter, nextWrite, logged } = await setUp();
    const failed = faultOf(counter.increment({ By: 1 }));
    (await nextWrite()).finish(new Error("disk full"));
    expect((await failed).reason).toMatch(/not saved: disk full/);
    expect(logged).toHaveLength(1);
    counter.post.increment({ By: 1 });
    const write = await nextWrite();
    write.finish();
    expect(write.Count).toBe(2);
  });
});
