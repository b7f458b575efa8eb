import { DispatcherQueue, Interleave, Port, receive, spawn, type Clock, Dispatcher } from "dsshost/ccr";
import { afterEach, describe, expect, it, vi } from "vitest";
import { drain, fail, post, rig } from "./rig.js";

afterEach(() => vi.restoreAllMocks());

it("queues of one dispatcher take turns", async () => {
  const { queue, dispatcher, log, note, settle } = rig();
  const other = new DispatcherQueue({ dispatcher });
  for (const name of ["a1", "a2", "a3"]) spawn(() => note(name), queue);
  for (const name of ["b1", "b2"]) spawn(() => note(name), other);
  spawn(() => note("cancelled"), other).cancel();
  expect([log, queue.depth, other.depth]).toEqual([[], 3, 2]);
  await settle();
  expect(log).toEqual(["a1", "b1", "a2", "b2", "a3"]);
});

it("closing a queue drops its tasks, leaves their items, and lets nothing new start", async () => {
  const { queue, log, note, errors, settle } = rig();
  const port = new Port<number>();
  new Interleave({ exclusive: [receive(port, note).repeat()] }).activate(queue);
  receive(port, note).repeat().activate(queue);
  post(port, 1, 2);
  const spawned = spawn(() => note("before"), queue);
  queue.close();
  spawned.cancel();
  spawn(() => note("after"), queue);
  receive(port, note).activate(queue);
  port.post(3);
  await settle();
  expect([log, drain(port), queue.depth, queue.closed]).toEqual([[], [1, 2, 3], 0, true]);
  expect(errors.map(String)).toEqual([
    'QueueClosedError: Dispatcher queue "test" is closed, so a spawned task will never run',
    'QueueClosedError: Dispatcher queue "test" is closed, so an arbiter will never run',
  ]);
});

describe("a depth policy", () => {
  it("discards the oldest tasks, and says which", async () => {
    const discarded: unknown[] = [];
    const { queue, log, note, settle } = rig({ maxDepth: 2, onDiscard: (item) => discarded.push(item) });
    const port = new Port<number>();
    const work = () => note("spawned");
    spawn(work, queue);
    receive(port, note).repeat().activate(queue);
    post(port, 1, 2, 3, 4);
    await settle();
    expect([log, discarded, queue.discardCount, port.discardCount]).toEqual([[3, 4], [work, 1, 2], 3, 2]);
  });

  it("spares one-shot arbiters, so no wait hangs", async () => {
    const { queue } = rig({ maxDepth: 1 });
    const port = new Port<number>();
    const waits = [1, 2, 3].map(() => receive(port).wait({ queue }));
    post(port, 1, 2, 3);
    expect(await Promise.all(waits)).toEqual([1, 2, 3]);
  });
});

describe("a rate policy", () => {
  it("spaces tasks evenly, saves up nothing while idle, and delays no other queue", async () => {
    const { queue, dispatcher, clock, log, note } = rig({ maxRate: 10 });
    const burst = () => [1, 2, 3].map(() => spawn(() => note(clock.elapsed()), queue));
    burst();
    spawn(() => note("other"), new DispatcherQueue({ dispatcher }));
    await clock.advance(1000);
    burst();
    await clock.advance(1000);
    expect(log).toEqual([0, "other", 100, 200, 1000, 1100, 1200]);
  });

  it("with a depth of one samples the newest item", async () => {
    const { queue, clock, log, note } = rig({ maxRate: 10, maxDepth: 1 });
    const port = new Port<number>();
    receive(port, note).repeat().activate(queue);
    for (let time = 0; time < 300; time += 30) {
      port.post(time);
      await clock.advance(30);
    }
    expect(log).toEqual([0, 90, 180, 270]);
  });

  it("is met although timers are coarser than its spacing", async () => {
    const { clock } = rig();
    const coarse: Clock = {
      now: () => clock.now(),
      elapsed: () => clock.elapsed(),
      hold: () => clock.hold(),
      setTimer: (delay, callback) => clock.setTimer(Math.ceil(delay), callback),
    };
    const queue = new DispatcherQueue({ dispatcher: new Dispatcher({ clock: coarse }), policy: { maxRate: 4000 } });
    for (let n = 0; n < 100; n++) spawn(() => {}, queue);
    await clock.advance(10);
    expect(100 - queue.depth).toBe(41);
  });

  it("leaves no timer once nothing waits", async () => {
    const { queue, clock, settle } = rig({ maxRate: 1 });
    for (let n = 0; n < 3; n++) spawn(() => {}, queue);
    await settle();
    expect(clock.pendingTimers).toBe(1);
    queue.close();
    expect(clock.pendingTimers).toBe(0);
  });
});

it("a policy that cannot work is refused", () => {
  expect(() => rig({ maxDepth: 0 })).toThrow(/maxDepth must be a whole number/);
  expect(() => rig({ maxRate: NaN })).toThrow(/maxRate must be a number of tasks a second/);
});

describe("an error that nobody handles", () => {
  it("is printed with the queue's name, and later items are still handled", async () => {
    const printed = vi.spyOn(console, "error").mockImplementation(() => {});
    const { dispatcher, log, note, settle } = rig();
    const port = new Port<number>();
    const queue = new DispatcherQueue({ dispatcher, name: "motors" });
    receive(port, (n) => (n === 1 ? fail("stall") : note(n)))
      .repeat()
      .activate(queue);
    post(port, 1, 2);
    await settle();
    expect(log).toEqual([2]);
    expect(printed.mock.calls).toEqual([[expect.any(String), '"motors"', new Error("stall")]]);
  });

  it.each([() => fail("listener"), async () => fail("listener")])(
    "is printed if onError fails too",
    async (onError) => {
      const printed = vi.spyOn(console, "error").mockImplementation(() => {});
      const { dispatcher, settle } = rig();
      spawn(async () => fail("task"), new DispatcherQueue({ dispatcher, onError }));
      await settle();
      expect(printed.mock.calls.map((call) => call.at(-1).message)).toEqual(["task", "listener"]);
    },
  );
});

it("closing a queue hands its items to another queue's receiver, in order", async () => {
  const { queue, dispatcher, log, note, settle } = rig();
  const port = new Port<number>();
  for (let n = 0; n < 3; n++) receive(port).activate(queue);
  receive(port, note).repeat().activate(new DispatcherQueue({ dispatcher }));
  post(port, 1, 2);
  queue.close();
  expect(queue.depth).toBe(0);
  await settle();
  expect(log).toEqual([1, 2]);
});
