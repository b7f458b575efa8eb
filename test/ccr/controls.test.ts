import * as ccr from "dsshost/ccr";
import { Dispatcher, DispatcherQueue, Port, PortSet, receive, spawn, timeoutPort, VirtualClock } from "dsshost/ccr";
import { expect, it, onTestFinished, vi } from "vitest";
import { drain, fail, post, rig } from "./rig.js";

it("peek and clear see only the items that no receiver has accepted", async () => {
  const { queue, log, note, settle } = rig();
  const port = new Port<number>({ limit: 3 });
  receive(port, note).activate(queue);
  post(port, 1, 2, 3);
  expect([port.peek(), port.peek(), port.clear(), port.peek(), port.discardCount]).toEqual([2, 2, 2, undefined, 0]);
  post(port, 4, 5);
  await settle();
  expect([log, drain(port)]).toEqual([[1], [4, 5]]);
});

it("a PortSet and a timeout port can be peeked at and cleared", async () => {
  const { queue, clock } = rig();
  const set = new PortSet({ late: timeoutPort(5, queue), text: new Port<string>() });
  set.post("text", "a");
  await clock.advance(5);
  expect(set.ports.late.peek()).toBe(clock.now());
  expect([set.peek(), set.clear(), set.peek()]).toEqual([{ name: "text", item: "a" }, 2, undefined]);
});

it.each([undefined, { maxRate: 1000 }])("a suspended queue keeps its tasks in order (policy %j)", async (policy) => {
  const { queue, dispatcher, clock, log, note } = rig(policy);
  const port = new Port<number>();
  receive(port, (item) => (note(item), item === 1 && queue.suspend()))
    .repeat()
    .activate(queue);
  post(port, 1, 2, 3);
  spawn(() => note("other"), new DispatcherQueue({ dispatcher }));
  await clock.advance(100);
  expect([log, queue.depth, queue.suspended]).toEqual([[1, "other"], 2, true]);
  queue.resume();
  await clock.advance(100);
  expect(log).toEqual([1, "other", 2, 3]);
});

it("a dispatcher gets the errors of its queues that have no handler", async () => {
  const [clock, all, own] = [new VirtualClock(), vi.fn(), vi.fn()];
  const dispatcher = new Dispatcher({ clock, onError: all });
  spawn(() => fail("a"), new DispatcherQueue({ dispatcher }));
  spawn(() => fail("b"), new DispatcherQueue({ dispatcher, onError: own }));
  await clock.advance(0);
  expect([all.mock.calls, own.mock.calls]).toEqual([[[new Error("a")]], [[new Error("b")]]]);
});

it("an error handler that spawns on its closed queue does not spin", async () => {
  const { dispatcher, settle, log, note } = rig();
  const queue: DispatcherQueue = new DispatcherQueue({ dispatcher, onError: (error) => (note(error), again()) });
  const again = () => spawn(() => {}, queue);
  queue.close();
  again();
  await settle();
  expect([log.length, String(log.at(-1))]).toEqual([10, expect.stringContaining("Further ones are not reported")]);
});

const [loose, port, queue] = [ccr as any, new Port(), new DispatcherQueue()];
it.each<[string, () => unknown]>([
  ["The task of spawn must be a function, but is a promise", () => loose.spawn(Promise.resolve())],
  ["The queue of spawn", () => loose.spawn(() => {}, new Dispatcher())],
  ['The handler of receive must be a function, but is "go"', () => loose.receive(port, "go")],
  ["The options of receive", () => loose.receive(port, String, () => true)],
  ["The `when` of receive", () => loose.receive(port, { when: true })],
  ["The ports of join must be an array", () => loose.join(port, port)],
  ["The handler of join", () => loose.join([port], 1)],
  ["The handler of joinItems", () => loose.joinItems(port, 1, 1)],
  ["The fault port of gather", () => loose.gather({ success: port }, 1)],
  ["The handler of timeout", () => loose.timeout(1, queue)],
  ["The queue of timeoutPort", () => loose.timeoutPort(1, {})],
  ["The argument of activate", () => loose.receive(port).activate({ queue })],
  ["The group exclusive", () => new loose.Interleave({ exclusive: receive(port) })],
  ["A port's options", () => new loose.Port(10)],
  ['"a" of a PortSet', () => new loose.PortSet({ a: Port })],
  ["The argument of a Causality", () => new loose.Causality(() => {})],
  ["such as { clock }", () => new loose.Dispatcher(new VirtualClock())],
  ["such as { dispatcher, name }", () => new loose.DispatcherQueue(new Dispatcher())],
  ["onError must be a function", () => new loose.DispatcherQueue({ onError: port })],
  ["startAt must be a number", () => new loose.VirtualClock({ startAt: new Date() })],
])("refuses at once: %s", (message, call) => expect(call).toThrow(message));

it("refuses a wait that would be on the wrong clock, and a goal that is no promise", async () => {
  await expect(loose.timeout(1).wait(queue)).rejects.toThrow("{ queue, signal }");
  await expect(new loose.VirtualClock().runUntil(async () => {})).rejects.toThrow("must be a promise");
});

it("a virtual clock hints once when its timers wait and nobody advances it", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => (vi.useRealTimers(), warn.mockRestore()));
  const hintsAfter = (ms: number) => (vi.advanceTimersByTime(ms), warn.mock.calls.length);
  const clock = new VirtualClock();
  new VirtualClock({ hintAfter: Infinity }).setTimer(5, () => {});
  expect(hintsAfter(9000)).toBe(0);
  clock.setTimer(5, () => {}).cancel();
  expect(hintsAfter(9000)).toBe(0);

  clock.setTimer(500, () => {});
  const release = clock.hold();
  const advancing = clock.advance(100);
  expect(hintsAfter(9000)).toBe(0);
  release();
  await advancing;
  expect([hintsAfter(2999), hintsAfter(1)]).toEqual([0, 1]);
  expect(warn.mock.calls[0]![0]).toMatch(/due in 400 ms.*runUntil/);
  clock.setTimer(1, () => {});
  expect(hintsAfter(9000)).toBe(1);
});
