import { contract, op, partner, service, t, type Self } from "dsshost";
import { Port, receive } from "dsshost/ccr";
import { throwError } from "rxjs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { faultOf, testNode } from "../support.js";
import { Counter, counterService, Empty, id, listen } from "./fixtures.js";

const Plain = contract({ id: id("plain"), state: t.struct("PlainState", { Times: t.list(t.double()) }) });
const fail = () => {
  throw new Error("broken");
};

describe("starting", () => {
  it("lists a service only once start has finished, and holds its requests until then", async () => {
    const { node, clock } = await testNode();
    const created = node.create(counterService({ start: (self: Self) => self.sleep(100) }));
    const early = node.client(Counter, "/counter").increment({ By: 1 });
    await clock.advance(99);
    expect(node.runtime.registry.listed(Counter.id)).toEqual([]);
    await clock.advance(1);
    await early;
    expect((await (await created).get()).Count).toBe(1);
    expect(node.runtime.registry.listed(Counter.id)).toHaveLength(1);
  });

  it("gives up on a start that hangs, and frees the path", async () => {
    const { node, clock } = await testNode();
    const hanging = faultOf(node.create(counterService({ start: () => new Promise(() => {}) })));
    const waiting = faultOf(node.client(Counter, "/counter").get({}, { timeout: Infinity }));
    expect((await clock.runUntil(hanging)).reason).toMatch(/start did not finish/);
    expect((await waiting).subcode).toBe("DestinationUnreachable");
    await node.create(counterService());
  });

  it("refuses a second instance at one path, and a wrong initial state", async () => {
    const { node } = await testNode({ services: [counterService()] });
    expect((await faultOf(node.create(Counter, { state: { Step: 0 } }))).reason).toMatch(/Step/);
    expect((await (await node.create(Counter, { state: { Count: 4 } })).get()).Count).toBe(4);
    expect((await faultOf(node.create(Counter))).subcode).toBe("DuplicateEntry");
  });
});

describe("time and chance", () => {
  it("beats at a fixed rate, skips beats that a slow task overran, and can be cancelled", async () => {
    const { node, clock } = await testNode();
    const plain = await node.create(
      service(Plain, {
        start(self) {
          const beat = self.every(10, (self) => self.state.Times.push(self.elapsed()) === 2 && self.sleep(25));
          self.after(65, () => beat.cancel());
        },
      }),
    );
    await clock.advance(200);
    expect((await plain.get()).Times).toEqual([10, 20, 50, 60]);
  });

  it("may sleep by the dozen in a spawned task, with no warning of a leak", async () => {
    const warn = vi.spyOn(process, "emitWarning");
    onTestFinished(() => warn.mockRestore());
    const { node, clock } = await testNode();
    const woken: number[] = [];
    const naps = (self: Pick<Self<typeof Plain>, "sleep">) =>
      Promise.all(Array.from({ length: 12 }, (_, i) => self.sleep(i).then(() => woken.push(i))));
    await node.create(service(Plain, { start: (self) => void self.spawn(naps) }));
    await clock.advance(20);
    expect(woken).toHaveLength(12);
    expect(warn).not.toHaveBeenCalled();
  });

  it("repeat under the same seed and differ under another", async () => {
    const run = async (seed: number) => {
      const { node } = await testNode({ seed });
      let seen: unknown[] = [];
      const start = (self: Self<typeof Plain>) => (seen = [self.random(), self.uuid(), self.now(), self.port.uri]);
      await node.create(service(Plain, { multiple: true, start }));
      return seen;
    };
    const [first, again, other] = [await run(7), await run(7), await run(8)];
    expect(again).toEqual(first);
    expect(first.filter((value, i) => String(value) === String(other[i]))).toEqual([new Date("2000-01-01T00:00Z")]);
  });
});

describe("a failed background task", () => {
  const port = new Port<number>();
  it.each<[string, (self: Self) => unknown]>([
    ["after", (self) => self.after(0, fail)],
    ["every", (self) => self.every(1, fail)],
    ["spawn", (self) => self.spawn(fail)],
    [
      "observe",
      (self) =>
        self.observe(
          throwError(() => new Error("broken")),
          () => {},
        ),
    ],
    ["activate", (self) => (self.activate(receive(port, fail)), port.post(1))],
  ])("from %s restarts the service with back-off until the budget is spent", async (name, begin) => {
    const { node, clock, logged } = await testNode();
    const starts: number[] = [];
    const start = (self: Self) => (starts.push(self.elapsed()), begin(self));
    const counter = await node.create(counterService({ start, restart: { limit: 3 } }));
    const { outcome } = listen(counter);
    await clock.advance(5000);
    expect(starts.map((time) => Math.floor(time / 100))).toEqual([0, 1, 3, 7]);
    expect(logged("error").at(-1)).toMatch(new RegExp(`${name} failed: broken.*used its 3 restarts`));
    expect((await faultOf(counter.get())).subcode).toBe("DestinationUnreachable");
    expect(outcome.ended).toMatchObject({ subcode: "DestinationUnreachable" });
  });

  it("restarts from the saved state, with clients and subscribers carrying on", async () => {
    const { node, clock } = await testNode();
    const events: string[] = [];
    const counter = await node.create(
      counterService({
        initialState: { file: "counter.xml", optional: true },
        start(self: Self<typeof Counter>) {
          if (events.push("start") > 1) return;
          self.state.Count = 10;
          self.spawn((self) => self.sleep(50).then(fail));
          return self.saveState();
        },
        stop: () => events.push("stop"),
      }),
    );
    const { heard } = listen(counter);
    await counter.increment({ By: 5 });
    const interrupted = faultOf(counter.write({ Ms: 100 }));
    const queued = counter.read();
    expect(await clock.runUntil(queued)).toEqual({ Count: 10 });
    await clock.advance(0);
    expect((await interrupted).subcode).toBe("OperationCancelled");
    expect(events).toEqual(["start", "stop", "start"]);
    expect(heard.map(({ op, body }) => [op, body.Count])).toEqual([
      ["replace", 10],
      ["increment", undefined],
      ["gap", undefined],
      ["replace", 10],
    ]);
  });
});

describe("closing a node", () => {
  it("answers what was accepted and refuses what is new", async () => {
    const { node, clock } = await testNode();
    const counter = await node.create(counterService());
    const accepted = Promise.all([counter.write({ Ms: 100 }), counter.read()]);
    const closed = node.close();
    expect((await faultOf(counter.get())).subcode).toBe("DestinationUnreachable");
    await clock.runUntil(closed);
    expect((await accepted)[1]).toEqual({ Count: 2 });
  });

  it("lets a draining handler ask its own service", async () => {
    const { node, clock } = await testNode();
    const Nested = contract({ id: id("nested"), state: Empty, operations: { ask: op.query(Empty, Empty) } });
    const nested = await node.create(
      service(Nested, { handlers: { ask: (self) => self.sleep(10).then(() => self.port.get()) } }),
    );
    const [answer] = await clock.runUntil(Promise.all([nested.ask(), node.close()]));
    expect(answer).toEqual({});
  });

  it("abandons a stuck handler at the deadline, and still stops the service", async () => {
    const { node, clock, logged } = await testNode({ stopTimeout: 1000 });
    let stopped = false;
    const counter = await node.create(counterService({ stop: () => (stopped = true) }));
    const stuck = faultOf(counter.write({ Ms: 1e6 }));
    const closed = node.close();
    await clock.advance(1000);
    await closed;
    expect([(await stuck).subcode, stopped]).toEqual(["OperationCancelled", true]);
    expect(logged("warning")).toEqual([expect.stringContaining("/counter write")]);
  });

  it("stops dependants while their partners still answer, whatever the order of creation", async () => {
    const { node } = await testNode();
    let last = 0;
    const user = node.create(
      service(Plain, {
        partners: { Counter: partner(Counter) },
        stop: (self) => self.partners.Counter.increment({ By: 3 }),
      }),
    );
    await node.create(counterService({ stop: (self: Self<typeof Counter>) => (last = self.state.Count) }));
    await user;
    await node.close();
    expect(last).toBe(3);
  });

  it("does not wait for a start, a partner or a search", async () => {
    const { node, clock } = await testNode();
    const waits = [
      node.create(service(Plain, { partners: { Counter: partner(Counter) } })),
      node.create(service(Plain, { path: "/slow", start: (self) => self.sleep(9000) })),
      node.find(Counter),
    ].map(faultOf);
    await clock.advance(1);
    await node.close();
    expect(await Promise.all(waits)).toHaveLength(3);
    await clock.advance(0);
    expect(clock.pendingTimers).toBe(0);
  });
});

it("creating and dropping 10,000 services leaves no timer, subscription or directory entry", async () => {
  const { node, clock, logged } = await testNode();
  await node.create(counterService());
  const { registry, watchdog } = node.runtime;
  const counts = () => ({
    timers: clock.pendingTimers,
    calls: watchdog.pending,
    instances: registry.instances.size,
    entries: registry.listed().length,
    subscribed: [...registry.instances].filter((instance) => instance.announcer?.hasSubscribers).length,
  });
  await clock.advance(0);
  const before = counts();
  const busy = service(Plain, {
    multiple: true,
    partners: { Counter: partner(Counter) },
    start(self) {
      self.every(1000, () => {});
      self.observe(self.partners.Counter.subscribe(), () => {});
      self.spawn((self) => self.sleep(1e6));
    },
  });
  const clients = await Promise.all(Array.from({ length: 10_000 }, () => node.create(busy)));
  await clock.advance(0);
  expect(counts()).toMatchObject({ timers: 20_000, entries: before.entries + 10_000, subscribed: 1 });
  await Promise.all(clients.map((client) => client.drop()));
  await clock.advance(0);
  expect(counts()).toEqual(before);
  expect(logged("error")).toEqual([]);
});
