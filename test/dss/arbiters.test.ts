import { contract, Fault, op, partner, service, t, type Self } from "dsshost";
import { Causality, choice, gather, Port, receive, timeout } from "dsshost/ccr";
import { Subject } from "rxjs";
import { describe, expect, it } from "vitest";
import { replayed } from "../record/support.js";
import { faultOf, testNode } from "../support.js";

const Count = t.struct("Count", { N: t.int() });
const Gate = contract({ id: "urn:test:gate", state: Count, operations: { work: op.update(Count) } });
type GateSelf = Self<typeof Gate>;
type Task = (self: GateSelf, N: number) => unknown;

async function gateWith(start: (self: GateSelf) => unknown, work: Task = () => {}, options = {}) {
  const rig = await testNode();
  const handlers = { work: (self: GateSelf, { N }: { N: number }) => work(self, N) };
  return { ...rig, gate: await rig.node.create(service(Gate, { start, handlers, ...options })) };
}

describe("self.activate with a behaviour", () => {
  it.each([
    ["exclusive", ["work 10", "1 at 20", "2 at 30"]],
    ["concurrent", ["work 10", "1 at 20", "2 at 20"]],
    [undefined, ["1 at 10", "2 at 10", "work 10"]],
  ] as const)("%s shares the lock with requests accordingly", async (behavior, expected) => {
    const [port, log] = [new Port<number>(), [] as string[]];
    const { gate, clock } = await gateWith(
      (outer) => {
        const note = async (item: number, self = outer) => (
          await self.sleep(10),
          log.push(`${item} at ${self.elapsed()}`)
        );
        outer.activate(receive(port, note).repeat(), { behavior });
      },
      async (self) => (port.post(1), port.post(2), await self.sleep(10), log.push(`work ${self.elapsed()}`)),
    );
    gate.post.work({ N: 0 });
    await clock.advance(50);
    expect(behavior ? log : log.toSorted()).toEqual(expected);
  });

  it("takes an item only once it has the lock, so a limit and a cancellation still hold", async () => {
    const [port, seen] = [new Port<number>({ limit: 1, whenFull: "discardOldest" }), [] as number[]];
    let receiver: { cancel(): void };
    const { gate, clock } = await gateWith(
      (self) => (receiver = self.activate(receive(port, (n) => seen.push(n)).repeat(), { behavior: "exclusive" })),
      async (self, N) => {
        for (const item of [1, 2, 3]) await (port.post(N + item), self.sleep(1));
        if (N > 0) receiver.cancel();
      },
    );
    for (const N of [0, 10]) await clock.runUntil(gate.work({ N }));
    await clock.advance(10);
    expect([seen, port.test()]).toEqual([[3], 13]);
  });

  it("gives a self that saves, and whose deadlock is traced", async () => {
    let fault: Fault | undefined;
    const late = async (self: GateSelf) => {
      self.state.N = 7;
      await self.saveState();
      fault = await faultOf(self.port.get());
    };
    const start = (self: GateSelf) => self.activate(timeout(5, late), { behavior: "exclusive" });
    const options = { initialState: { file: "gate.xml", optional: true } };
    const { gate, clock, logged } = await gateWith(start, undefined, options);
    await clock.advance(5);
    expect(logged("error")).toEqual([]);
    expect([fault?.subcode, fault?.reason, await gate.get()]).toEqual([
      "Deadlock",
      expect.stringContaining("activate"),
      { N: 7 },
    ]);
  });

  it("restarts the service when a handler fails, unless a causality takes the error, and then ends", async () => {
    const [port, errors, runs] = [new Port<string>(), new Port<Error>(), [] as string[]];
    let starts = 0;
    const { clock, gate } = await gateWith((self) => {
      const run = ++starts;
      const handler = (item: string) => (
        runs.push(`${item} in ${run}`),
        item === "ok" || Promise.reject(new Error(item))
      );
      self.activate(receive(port, handler).repeat(), { behavior: "exclusive" });
    });
    new Causality(errors).run(() => port.post("caught"));
    for (const item of ["bad", "ok"]) port.post(item);
    await clock.advance(1000);
    await clock.runUntil(gate.drop());
    port.post("late");
    await clock.advance(1000);
    expect([runs, errors.test()?.message, port.test()]).toEqual([
      ["caught in 1", "bad in 1", "ok in 2"],
      "caught",
      "late",
    ]);
  });

  it("runs no service under the causality of a caller", async () => {
    const seen: Causality[] = [];
    const { gate } = await gateWith(
      () => {},
      () => seen.push(Causality.current),
    );
    const outside = Causality.current;
    await new Causality(new Port<Error>()).run(() => gate.work({ N: 0 }));
    expect(seen[0]).toBe(outside);
  });
});

describe("self.wait", () => {
  it("takes nothing once its caller has given up, and frees the lock", async () => {
    const port = new Port<number>();
    const { gate, clock } = await gateWith(
      () => {},
      async (self) => (self.state.N = await self.wait(receive(port))),
    );
    await clock.runUntil(faultOf(gate.work({ N: 0 }, { timeout: 50 })));
    port.post(4);
    expect([await clock.runUntil(gate.get()), port.itemCount]).toEqual([{ N: 0 }, 1]);
    await gate.work({ N: 0 });
    expect(await gate.get()).toEqual({ N: 4 });
  });

  it("ends with the incarnation, cannot spin afterwards, and works in stop", async () => {
    const [subcodes, stopped] = [[] as string[], [] as number[]];
    const { gate, clock } = await gateWith(
      (self) =>
        self.spawn(async (self) => {
          for (;;) await self.wait(timeout(1e6)).catch((fault: Fault) => subcodes.push(fault.subcode));
        }),
      undefined,
      { stop: (self: GateSelf) => self.wait(timeout(20, () => stopped.push(1))) },
    );
    await clock.runUntil(gate.drop());
    expect([[...new Set(subcodes)], subcodes.length, stopped]).toEqual([["OperationCancelled"], 101, [1]]);
  });
});

describe("self.portOf", () => {
  it.each([
    [{}, undefined, 1024, 1],
    [{}, { limit: 1 }, 1, 0],
    [{ queueBytes: 100_000 }, undefined, expect.toSatisfy((count: number) => count > 10 && count <= 100), 1],
  ])("keeps the newest values (%j, %j), and unsubscribes at the end", async (settings, options, kept, warnings) => {
    const source = new Subject<string>();
    let port!: Port<string>;
    const { gate, clock, logged } = await gateWith(
      (self) => (port = self.portOf(source, options)),
      undefined,
      settings,
    );
    for (let n = 1; n <= 2000; n++) source.next(String(n).padEnd(1000));
    expect([port.itemCount, logged("warning").length]).toEqual([kept, warnings]);
    expect(Number(port.peek())).toBe(2001 - port.itemCount);
    await clock.runUntil(gate.drop());
    expect(source.observed).toBe(false);
  });

  it("can be cancelled, and restarts the service if its source fails", async () => {
    const sources: Subject<number>[] = [];
    const ports: { cancel(): void }[] = [];
    const { clock } = await gateWith((self) => ports.push(self.portOf((sources[ports.length] = new Subject()))));
    sources[0]!.error(new Error("Unplugged"));
    await clock.advance(1000);
    expect(sources[1]!.observed).toBe(true);
    ports[1]!.cancel();
    expect(sources[1]!.observed).toBe(false);
  });
});

it.each<[string, (self: any) => unknown]>([
  ["behavior of self.activate", (self) => self.activate(timeout(1), { behavior: "independent" })],
  ["options of self.activate", (self) => self.activate(timeout(1), { behaviour: "exclusive" })],
  ["argument of self.activate", (self) => self.activate(new Port())],
  ["argument of self.wait", (self) => self.wait(receive(new Port()).repeat())],
  ["argument of self.responsePort", (self) => self.responsePort(() => {})],
])("refuses a wrong %s", async (message, start) => expect(gateWith(start)).rejects.toThrow(message));

it("weighs answers against notifications and a timeout, and replays", async () => {
  const Pilot = contract({
    id: "urn:test:pilot",
    state: t.struct("Notes", { Notes: t.list(t.string()) }),
    operations: { go: op.update(Count) },
  });
  const slow = service(Gate, {
    handlers: { work: (self, { N }) => (N < 0 ? Promise.reject(new Fault("UnknownEntry", "No")) : self.sleep(N)) },
  });
  const pilot = service(Pilot, {
    partners: { Gate: partner(Gate, "UseExisting") },
    start(self) {
      const changes = self.portOf(self.partners.Gate.subscribe());
      const note = ({ op }: { op: string }, self: Self<typeof Pilot>) => (self.state.Notes.push(op), self.notify());
      self.activate(receive(changes, note).repeat(), { behavior: "exclusive" });
      self.activate(
        timeout(15, (self: GateSelf) => self.sleep(1)),
        { behavior: "concurrent" },
      );
    },
    handlers: {
      async go(self, { N }) {
        const { Gate } = self.partners;
        const answers = self.responsePort(Gate.work({ N: -1 }), Gate.work({ N }));
        const both = gather(answers.ports, 2, ({ successes, faults }) => `${successes.length} ${faults[0]!.subcode}`);
        self.state.Notes.push(
          await self.wait(
            choice(
              both,
              timeout(50, () => "late"),
            ),
          ),
        );
      },
    },
  });
  const { node, clock } = await testNode();
  const { file } = await node.record("run.mcap");
  await node.create(slow);
  const client = await node.create(pilot);
  await clock.advance(0);
  for (const N of [10, 80]) await clock.runUntil(client.go({ N }));
  await clock.advance(100);
  expect((await client.get()).Notes).toEqual(["replace", "1 UnknownEntry", "work", "late", "work"]);
  await clock.runUntil(node.close());
  expect((await replayed(file, "/pilot", pilot)).report).toBeUndefined();
});
