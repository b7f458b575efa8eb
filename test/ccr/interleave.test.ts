import { choice, Interleave, Port, receive, timeout } from "dsshost/ccr";
import { expect, it } from "vitest";
import { drain, fail, post, rig } from "./rig.js";

function library(options = {}, policy?: Parameters<typeof rig>[0]) {
  const parts = rig(policy);
  const [read, write, stop] = [new Port<string>(), new Port<string>(options), new Port<string>()];
  const work = async (name: string) => {
    parts.note(`${name}@${parts.clock.elapsed()}`);
    await parts.sleep(10);
    return name === "bad" ? fail(name) : name;
  };
  const interleave = new Interleave({
    teardown: [receive(stop, work)],
    exclusive: [receive(write, work).repeat()],
    concurrent: [receive(read, work).repeat()],
  });
  return { ...parts, read, write, stop, work, interleave };
}

it("overlaps neighbouring readers, and a waiting writer holds back later ones", async () => {
  const { read, write, interleave, queue, clock, log } = library();
  post(read, "r1", "r2");
  write.post("w1");
  interleave.activate(queue);
  read.post("r3");
  await clock.advance(100);
  expect(log).toEqual(["r1@0", "r2@0", "w1@10", "r3@20"]);
});

it("runs teardown once, alone and last, and gives its result to whoever awaits", async () => {
  const { read, write, stop, interleave, queue, clock, log } = library();
  const ended = interleave.wait({ queue });
  read.post("r1");
  post(stop, "s1", "s2");
  write.post("w1");
  expect(await clock.runUntil(ended)).toBe("s1");
  expect([log, drain(stop), drain(write)]).toEqual([["r1@0", "s1@10"], ["s2"], ["w1"]]);
});

it("goes on after a handler fails", async () => {
  const { write, interleave, queue, clock, log, errors } = library();
  const thrower = new Port<string>();
  interleave.combineWith({ exclusive: [receive(thrower, fail).repeat()] }).activate(queue);
  thrower.post("at once");
  post(write, "bad", "w2");
  await clock.advance(100);
  expect([log, errors.map(String)]).toEqual([
    ["bad@0", "w2@10"],
    ["Error: at once", "Error: bad"],
  ]);
});

it("puts receivers that are combined with it later under the same lock and teardown", async () => {
  const { write, stop, work, interleave, queue, clock, log } = library();
  const extra = new Port<string>();
  extra.post("e1");
  interleave.activate(queue);
  write.post("w1");
  interleave.combineWith({ concurrent: [receive(extra, work).repeat()], exclusive: [timeout(5, () => work("t"))] });
  await clock.advance(6);
  stop.post("s");
  extra.post("e2");
  interleave.combineWith({ concurrent: [receive(extra, work)] });
  await clock.advance(100);
  expect([log, drain(extra)]).toEqual([["w1@0", "e1@10", "t@20", "s@30"], ["e2"]]);
});

it("runs a choice in a group once, and lives on", async () => {
  const { write, work, interleave, queue, clock, log } = library();
  const once = new Port<string>();
  interleave
    .combineWith({
      exclusive: [
        choice(
          receive(once, work),
          timeout(50, () => work("late")),
        ),
      ],
    })
    .activate(queue);
  post(once, "o1", "o2");
  write.post("w1");
  await clock.advance(100);
  expect([log, drain(once)]).toEqual([["o1@0", "w1@10"], ["o2"]]);
});

it("gives a slow handler the newest reading of a port that keeps one", async () => {
  const { write, interleave, queue, clock, log } = library({ limit: 1, whenFull: "discardOldest" });
  interleave.activate(queue);
  for (let n = 0; n < 7; n++) {
    write.post(`w${n}`);
    await clock.advance(3);
  }
  await clock.advance(100);
  expect([log, write.discardCount]).toEqual([["w0@0", "w3@10", "w6@20"], 4]);
});

it("counts tasks that wait for the lock against the queue's depth, and spares teardown", async () => {
  const { write, stop, interleave, queue, clock, log } = library({}, { maxDepth: 1 });
  interleave.activate(queue);
  write.post("w1");
  await clock.advance(1);
  post(write, "w2", "w3");
  stop.post("s");
  expect([queue.depth, queue.discardCount]).toEqual([2, 1]);
  await clock.advance(100);
  expect(log).toEqual(["w1@0", "w3@10", "s@20"]);
});

it("refuses a second activation, a misspelt group and a persistent teardown", () => {
  const { interleave, queue, stop } = library();
  interleave.activate(queue);
  expect(() => interleave.activate(queue)).toThrow(/only once/);
  expect(() => new Interleave({ tearDown: [] } as any)).toThrow(/no group "tearDown"/);
  expect(() => new Interleave({ teardown: [receive(stop).repeat() as any] })).toThrow(/one-shot/);
  expect(() => new Interleave({ exclusive: [stop as any] })).toThrow(/hold receivers/);
});
