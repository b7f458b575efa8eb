import { getEventListeners } from "node:events";
import { choice, gather, join, joinItems, Port, QueueClosedError, receive, timeout, timeoutPort } from "dsshost/ccr";
import { describe, expect, it } from "vitest";
import { drain, fail, post, rig } from "./rig.js";

describe("awaiting an arbiter", () => {
  it("activates it and gives the handler's result, anew each time", async () => {
    const port = new Port<number>();
    const doubled = receive(port, async (n) => 2 * n);
    post(port, 1, 2, 3);
    expect(port.itemCount).toBe(3);
    expect([await doubled, await doubled, await receive(port)]).toEqual([2, 4, 3]);
  });

  it("rejects with the error of the handler or the predicate, and reports it nowhere else", async () => {
    const { queue, errors, settle } = rig();
    const port = new Port<number>();
    post(port, 1, 2);
    await expect(receive(port, () => fail("handler")).wait({ queue })).rejects.toThrow("handler");
    await expect(receive(port, { when: () => fail("predicate") }).wait({ queue })).rejects.toThrow("predicate");
    await settle();
    expect([errors, drain(port)]).toEqual([[], [2]]);
  });

  it("takes nothing when aborted, even after its item came", async () => {
    const port = new Port<number>();
    const stop = new AbortController();
    const wait = receive(port).wait({ signal: stop.signal });
    post(port, 1, 2);
    stop.abort(new Error("enough"));
    await expect(wait).rejects.toThrow("enough");
    await expect(receive(port).wait({ signal: stop.signal })).rejects.toThrow("enough");
    expect(drain(port)).toEqual([1, 2]);
  });

  it("gives the result if the abort comes after the handler started, and leaves no listener", async () => {
    const port = new Port<number>();
    const stop = new AbortController();
    port.post(1);
    expect(await receive(port, async (n) => (stop.abort(), n)).wait({ signal: stop.signal })).toBe(1);
    expect(getEventListeners(stop.signal, "abort")).toEqual([]);
  });

  it("rejects when its queue closes or is closed", async () => {
    const { queue } = rig();
    const wait = receive(new Port()).repeat().wait({ queue });
    queue.close();
    await expect(wait).rejects.toThrow(QueueClosedError);
    await expect(timeout(1).wait({ queue })).rejects.toThrow('queue "test" is closed');
  });
});

describe("cancelling", () => {
  it("hands accepted items on to the next receiver, in order", async () => {
    const { queue, log, note, settle } = rig();
    const port = new Port<number>();
    const first = receive(port, () => fail("cancelled"))
      .repeat()
      .activate(queue);
    receive(port, note).repeat().activate(queue);
    post(port, 1, 2);
    first.cancel();
    first.cancel();
    port.post(3);
    await settle();
    expect(log).toEqual([1, 2, 3]);
  });

  it("works from inside the handler", async () => {
    const { queue, settle, errors } = rig();
    const port = new Port<number>();
    post(port, 1, 2, 3);
    const running = receive(port, () => running.cancel())
      .repeat()
      .activate(queue);
    await settle();
    expect([drain(port), queue.depth, errors]).toEqual([[2, 3], 0, []]);
  });
});

describe("joins", () => {
  it("take nothing until all is there", async () => {
    const [a, b] = [new Port<number>(), new Port<string>()];
    const joined = join([a, b, a]).wait();
    post(a, 1, 2, 3);
    expect(a.itemCount).toBe(3);
    b.post("x");
    expect([await joined, drain(a)]).toEqual([[1, "x", 2], [3]]);
  });

  it("of no items fire at once, and cannot repeat", async () => {
    expect(await gather({ success: new Port(), fault: new Port() }, 0)).toEqual({ successes: [], faults: [] });
    expect(await join([])).toEqual([]);
    expect(() => joinItems(new Port(), 0).repeat()).toThrow(/cannot repeat/);
  });
});

it("arbiters that could never work are refused when they are built", () => {
  const port = new Port();
  expect(() => choice()).toThrow(/at least one branch/);
  expect(() => choice(receive(port).repeat() as any)).toThrow(/must be a one-shot arbiter/);
  expect(() => joinItems(port, 1.5)).toThrow(/whole number/);
  expect(() => gather({ success: port, fault: port }, 2)).toThrow(/two different ports/);
  for (const delay of [-1, NaN, "5", undefined]) expect(() => timeout(delay as any)).toThrow(/milliseconds/);
});

describe("a timeout", () => {
  it("starts at activation, on the queue's clock", async () => {
    const { queue, clock, log, note } = rig();
    const arbiter = choice(
      receive(new Port()),
      timeout(100, () => note(clock.elapsed())),
    );
    await clock.advance(1000);
    arbiter.activate(queue);
    await clock.advance(1000);
    expect(log).toEqual([1100]);
  });

  it("leaves no timer when it loses, is cancelled or its queue closes", () => {
    const { queue, clock } = rig();
    const port = new Port<void>();
    choice(receive(port), timeout(100), receive(timeoutPort(100, queue))).activate(queue);
    const second = timeout(100).activate(queue);
    timeout(100).activate(queue);
    receive(timeoutPort(100, queue)).activate(rig().queue);
    const counts = [() => {}, () => port.post(), () => second.cancel(), () => queue.close()].map((step) => {
      step();
      return clock.pendingTimers;
    });
    expect(counts).toEqual([5, 3, 2, 0]);
  });

  it("of zero polls: an item that is there wins", async () => {
    const port = new Port<number>();
    const poll = choice(timeout(0), receive(port));
    port.post(1);
    expect([await poll, await poll]).toEqual([1, undefined]);
  });

  it("of Infinity never fires and has no timer", async () => {
    const { queue, clock, log, note } = rig();
    timeout(Infinity, () => note("fired")).activate(queue);
    await clock.advance(1e12);
    expect([log, clock.pendingTimers]).toEqual([[], 0]);
  });

  it("leaves a late answer in its port, where a predicate tells it from the next", async () => {
    const { queue, clock } = rig();
    const answers = new Port<{ id: number }>();
    const ask = (id: number) => choice(receive(answers, { when: (a) => a.id === id }), timeout(10)).wait({ queue });
    expect(await clock.runUntil(ask(1))).toBeUndefined();
    post(answers, { id: 1 }, { id: 2 });
    expect([await ask(2), drain(answers)]).toEqual([{ id: 2 }, [{ id: 1 }]]);
  });
});

describe("a timeout port", () => {
  it("keeps one deadline over several waits", async () => {
    const { queue, clock } = rig();
    const [port, deadline] = [new Port<string>(), timeoutPort(100, queue)];
    const next = () => clock.runUntil(choice(receive(port), receive(deadline)).wait({ queue }));
    clock.setTimer(60, () => port.post("item"));
    expect([await next(), await next(), clock.elapsed()]).toEqual(["item", clock.now(), 100]);
  });

  it("gets its one item even if nobody was waiting", async () => {
    const { queue, clock } = rig();
    const [tested, received, due] = [timeoutPort(100, queue), timeoutPort(100, queue), clock.now() + 100];
    await clock.advance(99);
    expect(tested.itemCount).toBe(0);
    await clock.advance(50);
    expect([tested.test(), tested.test(), await receive(received)]).toEqual([due, undefined, due]);
  });
});
