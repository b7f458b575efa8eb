import { contract, createNode, Fault, op, service, t } from "dsshost";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { faultOf, gate, testNode } from "../support.js";
import { Counter, counterService, Empty, id, Wait } from "./fixtures.js";

async function setUp(settings = {}) {
  const trace: string[] = [];
  const parts = await testNode();
  return { ...parts, trace, counter: await parts.node.create(counterService(settings, trace)) };
}

describe("a request", () => {
  it("changes the state, and the standard operations come free", async () => {
    const { counter } = await setUp();
    await counter.increment({ By: 2 });
    expect(await counter.get()).toEqual({ Count: 2, Step: 1, Tags: [] });
    await counter.replace({ Count: 7, Tags: ["a"] });
    expect(await counter.get()).toEqual({ Count: 7, Step: 1, Tags: ["a"] });
    expect(await counter.lookup()).toEqual({ Contract: Counter.id, Service: "/counter", PartnerList: [] });
    await counter.drop();
    expect((await faultOf(counter.get())).subcode).toBe("DestinationUnreachable");
  });

  it("never runs its handler inline", async () => {
    const { counter, trace, clock } = await setUp();
    counter.post.write({ Tag: "w" });
    expect(trace).toEqual([]);
    await clock.advance(0);
    expect(trace).toEqual(["+w", "-w"]);
  });

  it("shares no object between sender and receiver", async () => {
    const { counter } = await setUp();
    const Tags = ["mine"];
    const sent = counter.tag({ Tags });
    Tags.push("too late");
    await sent;
    (await counter.get()).Tags.push("only in my copy");
    expect(Tags).toEqual(["mine", "too late"]);
    expect((await counter.get()).Tags).toEqual(["mine", "added by the handler"]);
  });

  it.each([
    [{ By: "2" }, /By/],
    [{}, /By/],
    [{ By: 1, Extra: 1 }, /Extra/],
    [null, /increment/],
  ])("with the body %j is refused by name", async (body, reason) => {
    const { counter } = await setUp();
    const fault = await faultOf(counter.increment(body as any));
    expect(fault).toMatchObject({
      code: "Sender",
      subcode: "MessageNotSupported",
      reason: expect.stringMatching(reason),
    });
  });

  it("faults when its handler throws, and the service lives on", async () => {
    const { counter, logged } = await setUp();
    expect(await faultOf(counter.explode())).toMatchObject({
      code: "Receiver",
      subcode: "OperationFailed",
      reason: "boom",
    });
    await counter.increment({ By: 1 });
    expect(logged("error")).toEqual(["explode failed: boom"]);
  });

  it("that is one-way has its fault logged", async () => {
    const { counter, clock, logged } = await setUp();
    counter.post.increment({ By: 0.5 });
    await clock.advance(0);
    expect(logged("error")).toEqual([expect.stringMatching(/\/counter increment failed with MessageNotSupported/)]);
  });

  it("times out after 30 s by default, naming who holds the lock, and then never runs", async () => {
    const { counter, clock } = await setUp();
    counter.post.write({ Ms: 60_000 }, { timeout: Infinity });
    let fault: Fault | undefined;
    void faultOf(counter.increment({ By: 100 })).then((each) => (fault = each));
    await clock.advance(29_999);
    expect(fault).toBeUndefined();
    await clock.advance(1);
    expect(fault).toMatchObject({
      subcode: "ResponseTimeout",
      reason: expect.stringContaining("/counter write holds"),
    });
    await clock.advance(30_000);
    expect((await counter.get()).Count).toBe(2);
  });

  it("that expires behind a handler which hogs the thread never runs", async () => {
    const Hog = contract({ id: id("hog"), state: Empty, operations: { hog: op.update(Empty) } });
    let runs = 0;
    const hog = () => {
      runs++;
      for (const end = performance.now() + 20; performance.now() < end;);
    };
    const node = await createNode({ log: { stream: false } });
    const client = await node.create(service(Hog, { handlers: { hog } }));
    const [, fault] = await Promise.all([client.hog(), faultOf(client.hog({}, { timeout: 5 }))]);
    await node.close();
    expect([fault.subcode, runs]).toEqual(["ResponseTimeout", 1]);
  });

  it("can be cancelled while queued or running, and the handler's signal fires", async () => {
    const { node, clock } = await testNode();
    const signals: AbortSignal[] = [];
    const Slow = contract({ id: id("slow"), state: Empty, operations: { work: op.update(Empty) } });
    const slow = await node.create(
      service(Slow, { handlers: { work: (self) => (signals.push(self.signal), self.sleep(100)) } }),
    );
    const controller = new AbortController();
    const faults = [1, 2].map(() => faultOf(slow.work({}, { signal: controller.signal })));
    await clock.advance(1);
    controller.abort();
    faults.push(faultOf(slow.work({}, { signal: controller.signal })));
    await clock.advance(500);
    expect((await Promise.all(faults)).map((fault) => fault.subcode)).toEqual(Array(3).fill("OperationCancelled"));
    expect(signals.map((signal) => signal.aborted)).toEqual([true]);
  });

  it("is refused when the queue is full", async () => {
    const { counter, clock } = await setUp({ queueLimit: 3 });
    const accepted = [1, 2, 3].map(() => counter.write({ Ms: 10 }));
    expect((await faultOf(counter.get())).subcode).toBe("InsufficientResources");
    await clock.runUntil(Promise.all(accepted));
    expect((await counter.get()).Count).toBe(6);
  });

  it("carries headers, and a wrong response is the service's fault", async () => {
    const { node } = await testNode();
    const Text = t.struct("Text", { Text: t.string() });
    const Echo = contract({ id: id("echo"), state: Empty, operations: { echo: op.submit(Empty, Text) } });
    const echo = await node.create(service(Echo, { handlers: { echo: (self) => ({ Text: self.headers.Greeting! }) } }));
    expect(await echo.echo({}, { headers: { Greeting: "hello" } })).toEqual({ Text: "hello" });
    expect(await faultOf(echo.echo())).toMatchObject({
      code: "Receiver",
      reason: expect.stringMatching(/response.*Text/),
    });
  });

  it("from another version of the contract is fitted to the service's, and back", async () => {
    const { node, counter } = await setUp();
    const Newer = contract({
      id: Counter.id,
      state: t.struct("CounterState", { Count: t.int(), Colour: t.string({ default: "red" }) }),
      operations: {
        increment: op.update(t.struct("IncrementRequest", { By: t.int(), Note: t.string() })),
        incremen: op.update(Empty),
      },
    });
    const newer = node.client(Newer, counter.uri);
    await newer.increment({ By: 3, Note: "ignored" });
    expect(await newer.get()).toEqual({ Count: 3, Colour: "red" });
    expect(await faultOf(newer.incremen())).toMatchObject({
      subcode: "ActionNotSupported",
      reason: expect.stringContaining('"increment"'),
    });
  });
});

describe("the interleave", () => {
  it("runs any mix of requests as a simple model of arrival order says", async () => {
    const { node, clock } = await testNode();
    const request = fc.record({ exclusive: fc.boolean(), ms: fc.integer({ min: 1, max: 9 }) });
    const property = fc.asyncProperty(fc.array(request, { maxLength: 12 }), async (requests) => {
      const counter = await node.create(counterService());
      const origin = clock.elapsed();
      const ends = requests.map(async ({ exclusive, ms }) => {
        await (exclusive ? counter.write({ Ms: ms }) : counter.read({ Ms: ms }));
        return clock.elapsed() - origin;
      });
      let [writerEnd, lastEnd] = [0, 0];
      const expected = requests.map(({ exclusive, ms }) => {
        const end = (exclusive ? lastEnd : writerEnd) + ms;
        if (exclusive) writerEnd = end;
        lastEnd = Math.max(lastEnd, end);
        return end;
      });
      expect(await clock.runUntil(Promise.all(ends))).toEqual(expected);
      await counter.drop();
    });
    await fc.assert(property, { seed: 2, numRuns: 150 });
  });

  const Motor = contract({
    id: id("motor"),
    state: t.struct("MotorState", { Log: t.list(t.string()) }),
    operations: {
      block: op.update(Wait),
      power: op.update(Wait),
      halt: op.update(Empty),
      ping: op.submit(Empty),
      move: op.update(Empty, t.struct("Moved", { Far: t.bool() })),
    },
  });

  async function motorWith(arrival = gate()) {
    const parts = await testNode();
    const motor = await parts.node.create(
      service(Motor, {
        handlers: {
          block: (self, { Ms }) => self.sleep(Ms),
          power: { queue: "latest", run: (self, { Tag }) => self.state.Log.push(Tag) },
          halt: { queue: "first", cancels: ["power"], run: (self) => self.state.Log.push("halt") },
          ping: { behavior: "independent", run() {} },
          move(self) {
            self.state.Log.push("move");
            return self.defer(arrival.opened.then(() => ({ Far: true })));
          },
        },
      }),
    );
    return { ...parts, motor };
  }

  it("runs only the latest of a flood, however large, and answers the rest", async () => {
    const { motor, clock } = await motorWith();
    motor.post.block({ Ms: 10 });
    await clock.runUntil(Promise.all(Array.from({ length: 25_000 }, (_, i) => motor.power({ Tag: `${i}` }))));
    expect((await motor.get()).Log).toEqual(["24999"]);
  });

  it("lets an urgent request overtake the queue and cancel what it names", async () => {
    const { motor, clock } = await motorWith();
    motor.post.block({ Ms: 10 });
    await clock.advance(0);
    motor.post.block({ Ms: 1000 });
    const power = faultOf(motor.power({ Tag: "full" }));
    await clock.runUntil(motor.halt());
    expect([clock.elapsed(), (await power).subcode]).toEqual([10, "OperationCancelled"]);
  });

  it("lets an independent handler pass the lock", async () => {
    const { motor, clock } = await motorWith();
    motor.post.block({ Ms: 1000 });
    await clock.runUntil(motor.ping());
    expect(clock.elapsed()).toBe(0);
  });

  it("frees the lock at defer and answers later, or with a fault at a drop", async () => {
    const arrival = gate();
    const { motor } = await motorWith(arrival);
    const moved = motor.move();
    expect((await motor.get()).Log).toEqual(["move"]);
    arrival.open();
    expect(await moved).toEqual({ Far: true });

    const { motor: other } = await motorWith();
    const [fault] = await Promise.all([faultOf(other.move()), other.drop()]);
    expect(fault.subcode).toBe("OperationCancelled");
  });
});
