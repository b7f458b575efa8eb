import { Causality, join, Port, receive, spawn, timeout } from "dsshost/ccr";
import { expect, it } from "vitest";
import { drain, fail, rig } from "./rig.js";

function scope(limit?: number) {
  const port = new Port<Error>({ limit });
  return { port, causality: new Causality(port), caught: () => drain(port).map((error) => error!.message) };
}

it("follows posts and spawns to the task that fails, and no other", async () => {
  const { queue, errors, settle } = rig();
  const [first, second] = [new Port<string>(), new Port<string>()];
  const [a, b] = [scope(), scope()];
  receive(first, (text) => spawn(() => second.post(text), queue))
    .repeat()
    .activate(queue);
  receive(second, async (text) => fail(await Promise.resolve(text)))
    .repeat()
    .activate(queue);
  a.causality.run(() => first.post("a"));
  first.post("nobody's");
  b.causality.run(() => first.post("b"));
  await settle();
  expect([a.caught(), b.caught(), errors]).toEqual([["a"], ["b"], [new Error("nobody's")]]);
});

it("lasts across the awaits of its task, and reaches no other task", async () => {
  const { queue, errors, clock } = rig();
  const { causality, caught } = scope();
  const task = async () => {
    const kept = Causality.current;
    await Promise.resolve();
    await timeout(5).wait({ queue });
    spawn(() => fail("later"), queue);
    kept.run(() => spawn(() => fail("resumed"), queue));
  };
  causality.run(() => spawn(task, queue));
  spawn(
    () =>
      timeout(5)
        .wait({ queue })
        .then(() => spawn(() => fail("outside"), queue)),
    queue,
  );
  await clock.advance(5);
  expect([caught(), errors]).toEqual([["later", "resumed"], [new Error("outside")]]);
});

it("reaches the handler of an arbiter that a task awaits", async () => {
  const { causality } = scope();
  expect(await causality.run(async () => await timeout(0, () => Causality.current))).toBe(causality);
});

it("nests: the inner one catches, and its handler's error goes to the outer", async () => {
  const { queue, settle } = rig();
  const outer = scope();
  const inner = outer.causality.run(() => scope());
  receive(inner.port, (error) => fail(`after ${error.message}`)).activate(queue);
  inner.causality.run(() => spawn(() => fail("first"), queue));
  await settle();
  expect(outer.caught()).toEqual(["after first"]);
});

it("does not swallow the error of its own error handler", async () => {
  const { queue, errors, settle } = rig();
  const { port, causality, caught } = scope();
  causality.run(() => {
    receive(port, () => fail("second")).activate(queue);
    spawn(() => fail("first"), queue);
  });
  await settle();
  expect([caught(), errors]).toEqual([[], [new Error("second")]]);
});

it("of every joined item hears of the error, once", async () => {
  const { queue, errors, settle } = rig();
  const port = new Port<void>();
  const [a, b] = [scope(), scope()];
  join([port, port, port, port], () => fail("joined")).activate(queue);
  port.post();
  for (const { causality } of [a, b, a]) causality.run(() => port.post());
  await settle();
  expect([a.caught(), b.caught(), errors]).toEqual([["joined"], ["joined"], []]);
});

it("covers a one-shot arbiter activated under it, but not a persistent one", async () => {
  const { queue, errors, clock } = rig();
  const { causality, caught } = scope();
  const port = new Port<string>();
  causality.run(() => {
    timeout(5, () => fail("one-shot")).activate(queue);
    receive(port, fail).repeat().activate(queue);
  });
  port.post("persistent");
  await clock.advance(5);
  expect([caught(), errors]).toEqual([["one-shot"], [new Error("persistent")]]);
});

it("passes an error outwards when its port is full", async () => {
  const { queue, errors, settle } = rig();
  const outer = scope(1);
  const inner = outer.causality.run(() => scope(1));
  for (const text of ["1", "2", "3"]) inner.causality.run(() => spawn(() => fail(text), queue));
  await settle();
  expect([inner.caught(), outer.caught(), errors]).toEqual([["1"], ["2"], [new Error("3")]]);
});

it("wraps a thrown value that is no Error", async () => {
  const { queue } = rig();
  const { port, causality } = scope();
  causality.run(() => spawn(() => Promise.reject(7), queue));
  const error = await receive(port);
  expect([error instanceof Error, error.cause]).toEqual([true, 7]);
});
