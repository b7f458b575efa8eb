import { contract, op, service, t } from "dsshost";
import fc from "fast-check";
import { map, Subject } from "rxjs";
import { describe, expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { Counter, counterService, Empty, id, listen } from "./fixtures.js";

async function setUp() {
  const parts = await testNode();
  return { ...parts, counter: await parts.node.create(counterService()) };
}

describe("a subscriber", () => {
  it("hears the state, then each successful change as it was sent, then the end", async () => {
    const { counter, clock } = await setUp();
    const { heard, outcome } = listen(counter);
    await counter.tag({ Tags: ["a"] });
    await faultOf(counter.explode());
    await clock.runUntil(counter.read());
    await counter.replace({ Count: 5, Tags: [] });
    await counter.drop();
    await clock.advance(0);
    expect(heard).toEqual([
      { op: "replace", body: { Count: 0, Step: 1, Tags: [] }, seq: 0 },
      { op: "tag", body: { Tags: ["a"] }, seq: 1 },
      { op: "replace", body: { Count: 5, Step: 1, Tags: [] }, seq: 2 },
    ]);
    expect(outcome.ended).toBe("complete");
  });

  it("has a copy of its own", async () => {
    const { counter, clock } = await setUp();
    const [first, second] = [listen(counter), listen(counter)];
    await counter.tag({ Tags: ["a"] });
    await clock.advance(0);
    first.heard[1].body.Tags.push("b");
    expect(second.heard[1].body.Tags).toEqual(["a"]);
  });

  it("can rebuild the state whenever it joins and however it lags", async () => {
    const { node, clock } = await testNode();
    const step = fc.oneof(fc.constantFrom("join", "write", "wait"), fc.integer({ min: 1, max: 9 }));
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 40 }),
      fc.integer({ min: 1, max: 4 }),
      async (steps, buffer) => {
        const counter = await node.create(counterService());
        const follow = async () => {
          let [count, last, afterGap] = [NaN, NaN, true];
          for await (const { op, body, seq } of counter.subscribe({ buffer })) {
            expect(op === "replace").toBe(afterGap);
            afterGap = op === "gap";
            if (op === "replace") count = body.Count;
            else if (op !== "gap") expect(seq).toBe(last + 1);
            count += op === "increment" ? body.By : op === "write" ? 2 : 0;
            last = seq;
            await new Promise<void>((resolve) => clock.setTimer(2, resolve));
          }
          return count;
        };
        const followers = [follow()];
        for (const each of steps) {
          if (each === "join") followers.push(follow());
          else if (each === "write") counter.post.write({ Ms: 1 });
          else if (each === "wait") await clock.advance(3);
          else counter.post.increment({ By: each });
        }
        await clock.advance(200);
        const { Count } = await counter.get();
        await counter.drop();
        expect(await Promise.all(followers)).toEqual(followers.map(() => Count));
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 80 });
  });

  it("that stalls gets a gap with a count and a fresh snapshot, and slows nobody", async () => {
    const { counter, clock } = await setUp();
    const stalled = counter.subscribe()[Symbol.asyncIterator]();
    const lively = listen(counter);
    for (let i = 0; i < 3000; i++) await counter.increment({ By: 1 });
    await clock.advance(0);
    expect(lively.heard).toHaveLength(3001);
    const next = async () => (await stalled.next()).value;
    expect([await next(), await next(), await next()]).toMatchObject([
      { op: "replace", body: { Count: 0 } },
      { op: "gap", body: { Missed: 3000 } },
      { op: "replace", body: { Count: 3000 }, seq: 3000 },
    ]);
  });

  it("is bounded in bytes as well as in number", async () => {
    const { counter } = await setUp();
    const stalled = counter.subscribe()[Symbol.asyncIterator]();
    for (let i = 0; i < 40; i++) await counter.tag({ Tags: ["x".repeat(2 ** 20)] });
    await stalled.next();
    expect((await stalled.next()).value.op).toBe("gap");
  });

  it("can filter by operation, stop after a count, and unsubscribe", async () => {
    const { counter, clock } = await setUp();
    const [filtered, counted, leaving] = [
      listen(counter, { operations: ["tag"] }),
      listen(counter, { count: 2 }),
      listen(counter),
    ];
    await clock.advance(0);
    leaving.subscription.unsubscribe();
    await Promise.all([counter.increment({ By: 1 }), counter.tag({ Tags: [] }), counter.increment({ By: 1 })]);
    await clock.advance(0);
    expect(filtered.ops()).toEqual(["replace", "tag"]);
    expect([counted.ops(), counted.outcome.ended]).toEqual([["replace", "increment", "tag"], "complete"]);
    expect(leaving.ops()).toEqual(["replace"]);
  });

  it("is told when there is no such service or operation", async () => {
    const { node, counter, clock } = await setUp();
    const [absent, misspelt] = [listen(node.client(Counter, "/nobody")), listen(counter, { operations: ["tga"] })];
    await clock.advance(0);
    expect(absent.outcome.ended).toMatchObject({ subcode: "DestinationUnreachable" });
    expect(misspelt.outcome.ended).toMatchObject({
      subcode: "MessageNotSupported",
      reason: expect.stringContaining("tga"),
    });
  });

  it("hears events and whole states that the service announces by itself, sorted by key", async () => {
    const { node, clock } = await testNode();
    const Bell = contract({
      id: id("bell"),
      state: Empty,
      operations: { rang: op.event(t.struct("Rang", { Door: t.string() })) },
    });
    const bell = await node.create(
      service(Bell, {
        keyOf: (notification) => (notification.op === "rang" ? notification.body.Door : undefined),
        start: (self) =>
          self.after(1, (self) => {
            for (const Door of ["front", "back"]) self.notify("rang", { Door });
            self.notify();
          }),
      }),
    );
    const [all, back] = [listen(bell), listen(bell, { key: "back" })];
    await clock.advance(1);
    expect(all.ops()).toEqual(["replace", "rang", "rang", "replace"]);
    expect(back.heard.map(({ op, body }) => body.Door ?? op)).toEqual(["replace", "back", "replace"]);
  });
});

describe("self.observe", () => {
  const Watcher = contract({ id: id("watcher"), state: t.struct("WatcherState", { Seen: t.list(t.string()) }) });

  it("gives a slow task a gap, not a growing backlog", async () => {
    const { node, counter, clock } = await setUp();
    const watcher = await node.create(
      service(Watcher, {
        start: (self) =>
          self.observe(self.client(Counter, "/counter").subscribe({ buffer: 2 }), async (self, { op }) => {
            self.state.Seen.push(op);
            await self.sleep(10);
          }),
      }),
    );
    for (let i = 0; i < 10; i++) await counter.increment({ By: 1 });
    await clock.advance(100);
    expect((await watcher.get()).Seen).toEqual(["replace", "gap", "replace"]);
  });

  it("takes any observable in order, says when it must drop values, and unsubscribes at a drop", async () => {
    const { node, clock, logged } = await testNode();
    const values = new Subject<number>();
    const watcher = await node.create(
      service(Watcher, {
        start: (self) => self.observe(values.pipe(map(String)), (self, value) => self.state.Seen.push(value)),
      }),
    );
    for (let i = 0; i < 10_003; i++) values.next(i);
    await clock.advance(0);
    const { Seen } = await watcher.get();
    expect([Seen.slice(0, 3), Seen.at(-1)]).toEqual([["0", "3", "4"], "10002"]);
    expect(logged("warning")).toEqual([expect.stringContaining("drops the oldest")]);
    await watcher.drop();
    expect(values.observed).toBe(false);
  });
});
