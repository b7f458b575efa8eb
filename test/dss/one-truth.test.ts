import { Fault, VirtualClock, contract, op, service, t } from "dsshost";
import { describe, expect, it } from "vitest";
import { Runtime } from "../../runtime/dss/instance/runtime.js";
import { faultOf, gate } from "../support.js";
import { Empty, id, listen } from "./fixtures.js";

const Tally = contract({
  id: id("tally"),
  state: t.struct("TallyState", { N: t.int({ maximum: 100 }), Label: t.string() }),
  operations: {
    run: op.update(Empty),
    ask: op.update(Empty, t.struct("Answer", { N: t.int() })),
    peek: op.query(Empty, t.struct("Peeked", { N: t.double() })),
  },
});
const turn = () => new Promise(setImmediate);
const refuse = (): never => {
  throw new Fault("UnknownEntry", "refused");
};

/** A service whose handlers are whatever the test puts in `script.next`, on a disk that the test controls. */
async function setUp(options: object = { persist: "onChange" }) {
  const disk = { writes: [] as number[], attempts: 0, isFull: false, ready: Promise.resolve() };
  const save = async ({ N }: any) => {
    disk.attempts++;
    await disk.ready;
    if (disk.isFull) throw new Error("disk full");
    disk.writes.push(N);
  };
  const logged: string[] = [];
  const host = {
    log: ({ message }: any) => logged.push(message),
    serviceFor: () => Promise.reject(new Error("none")),
    storeFor: () => ({ location: "memory", load: async () => undefined, save }),
  };
  const clock = new VirtualClock();
  const runtime = new Runtime(host, { clock, seed: "1", root: "." });
  const script = { next: (_self: any): any => {} };
  const handler = (self: any) => script.next(self);
  const handlers = { run: handler, ask: handler, replace: handler, peek: (self: any) => ({ N: self.state.N }) };
  await runtime.create(service(Tally, { ...options, handlers }), {});
  const tally = runtime.client(Tally, "/tally");
  const subscriber = listen(tally);
  await turn();
  disk.writes.length = disk.attempts = subscriber.heard.length = 0;
  const run = (next: (self: any) => unknown) => ((script.next = next), tally.run({}));
  const told = () => subscriber.heard.map(({ op, body }) => (op === "replace" ? body.N : op));
  const { instance } = runtime.registry.at("/tally")!;
  return { tally, run, script, disk, clock, logged, subscriber, told, instance };
}

describe.each([{ persist: "onChange" }, { persist: "manual" }])("a handler that fails, under %j,", (options) => {
  const saved = (...writes: number[]) => (options.persist === "onChange" ? writes : []);

  it.each<[string, (self: any) => unknown]>([
    ["at once", (self) => (self.state.N++, refuse())],
    ["after an await", async (self) => (await turn(), self.state.N++, refuse())],
    ["right after defer", (self) => (self.defer(new Promise(() => {})), self.state.N++, refuse())],
  ])("has its change saved and announced: %s", async (_, handler) => {
    const { tally, run, disk, told } = await setUp(options);
    expect((await faultOf(run(handler))).reason).toBe("refused");
    expect(disk.writes).toEqual(saved(1));
    await turn();
    expect([(await tally.get()).N, told()]).toEqual([1, [1]]);
  });

  it("has its change saved and announced when it is a Replace", async () => {
    const { tally, script, disk, told } = await setUp(options);
    script.next = (self) => ((self.state.N = 4), refuse());
    await faultOf(tally.replace({ N: 9, Label: "" }));
    await turn();
    expect([disk.writes, told()]).toEqual([saved(4), [4]]);
  });

  it("has its change saved and announced when its caller has given up", async () => {
    const { tally, script, disk, told, clock } = await setUp(options);
    const { open, opened } = gate();
    script.next = async (self) => (await opened, self.state.N++, refuse());
    await clock.runUntil(faultOf(tally.run({}, { timeout: 100 })));
    open();
    await turn();
    await turn();
    expect([disk.writes, told()]).toEqual([saved(1), [1]]);
  });

  it("has a change after defer saved and announced, but not in the middle of another task", async () => {
    const { run, disk, told } = await setUp(options);
    const [late, other] = [gate(), gate()];
    const failed = faultOf(run((self) => self.defer(late.opened.then(() => (self.state.N++, refuse())))));
    await turn();
    const second = run(async (self) => ((self.state.N += 50), await other.opened, (self.state.N -= 40)));
    await turn();
    late.open();
    await turn();
    other.open();
    await Promise.all([failed, second]);
    await turn();
    expect([disk.writes, told()]).toEqual([saved(0, 11), ["run", "run", 11]]);
  });

  it("causes no write and no notification if it changed nothing", async () => {
    const { run, disk, told } = await setUp(options);
    await run((self) => self.state.N++);
    await faultOf(run(refuse));
    await turn();
    expect([disk.writes, told()]).toEqual([saved(1), ["run"]]);
  });

  it("corrects what it announced before it took the change back", async () => {
    const { run, told } = await setUp(options);
    await faultOf(run((self) => (self.state.N++, self.notify(), self.state.N--, refuse())));
    await turn();
    expect(told()).toEqual([1, 0]);
  });
});

it("a large state is sent once to be safe, and compared from then on", async () => {
  const start = (self: any) => void (self.state.Label = "x".repeat(10_000));
  const { run, told } = await setUp({ persist: "manual", start });
  for (let i = 0; i < 3; i++) await run((self) => self.state.N++).then(() => faultOf(run(refuse)));
  await turn();
  expect(told()).toEqual(["run", 1, "run", "run"]);
});

describe("saving on change", () => {
  it.each(["run", "ask"] as const)("holds the fault of %s back until the write", async (name) => {
    const { tally, script, disk } = await setUp();
    const { open, opened } = gate();
    disk.ready = opened;
    script.next = (self) => (self.state.N++, name === "run" ? refuse() : { N: "no number" });
    const writesAtFault = faultOf(tally[name]({})).then(() => [...disk.writes]);
    await turn();
    open();
    expect(await writesAtFault).toEqual([1]);
  });

  it("saves a failed handler's return to the stored value, while another is being written", async () => {
    const { run, disk } = await setUp();
    const { open, opened } = gate();
    disk.ready = opened;
    const first = run((self) => self.state.N++);
    await turn();
    const second = faultOf(run((self) => (self.state.N--, refuse())));
    await turn();
    open();
    await Promise.all([first, second]);
    expect(disk.writes).toEqual([1, 0]);
  });

  it("tries a failed save again until the disk has room, and says since when it fails", async () => {
    const { run, disk, clock, logged, instance } = await setUp();
    await clock.advance(700);
    disk.isFull = true;
    await faultOf(run((self) => self.state.N++));
    await clock.advance(11_000);
    expect([disk.attempts, logged.length]).toEqual([3, 1]);
    expect(instance.saver).toMatchObject({ lastFailure: expect.stringContaining("disk full"), failingSince: 700 });
    disk.isFull = false;
    await clock.advance(60_000);
    expect([disk.attempts, disk.writes]).toEqual([4, [1]]);
    expect(instance.saver).toMatchObject({ lastFailure: undefined, failingSince: undefined });
  });

  it("stops trying when the service ends", async () => {
    const { tally, run, disk, clock } = await setUp();
    disk.isFull = true;
    await faultOf(run((self) => self.state.N++));
    await clock.runUntil(tally.drop());
    disk.isFull = false;
    await clock.advance(60_000);
    expect([disk.attempts, disk.writes]).toEqual([2, []]);
  });
});

describe("a state that breaks its type", () => {
  const blame = { code: "Receiver", reason: expect.stringMatching(/state of \/tally breaks its own type: N: /) };

  it("fails each reader, is logged once, and leaves other feeds alone", async () => {
    const { tally, run, logged, told, subscriber } = await setUp({ persist: "manual" });
    for (const wrong of [0.5, "1", undefined]) {
      await run((self) => (self.state.N = wrong));
      const reader = listen(tally);
      expect(await faultOf(tally.get())).toMatchObject(blame);
      await turn();
      expect(reader.outcome.ended).toMatchObject(blame);
    }
    expect([logged, told(), subscriber.outcome]).toEqual([[blame.reason], ["run", "run", "run"], {}]);
    await run((self) => (self.state.N = 101));
    expect((await tally.get()).N).toBe(101);
  });

  it("that a failed handler left is announced once it is mended", async () => {
    const { run, told, subscriber } = await setUp({ persist: "manual" });
    await faultOf(run((self) => ((self.state.N = 0.5), refuse())));
    await run((self) => (self.state.N *= 4));
    await turn();
    expect([told(), subscriber.outcome]).toEqual([["run", 2], {}]);
  });

  it("fails a save, which is logged once, and is saved when mended", async () => {
    const { run, logged, disk, instance } = await setUp();
    for (const wrong of [0.5, 1.5]) expect(await faultOf(run((self) => (self.state.N = wrong)))).toMatchObject(blame);
    expect([logged, instance.saver!.lastFailure]).toEqual([[blame.reason], blame.reason]);
    await run((self) => (self.state.N = 2));
    expect([disk.writes, instance.saver!.lastFailure]).toEqual([[2], undefined]);
  });

  it.each<[string, object, (self: any) => unknown]>([
    ["a wrong field", {}, (self) => ((self.state.Label = null), self.notify())],
    [
      "a snapshot hook that throws",
      { snapshot: (self: any) => (self.state.N ? refuse() : self.state) },
      (self) => self.notify(),
    ],
    ["a keyOf hook that throws", { keyOf: refuse }, (self) => self.notify("run", {})],
  ])("does not restart a service because it has a subscriber: %s", async (_, options, announce) => {
    const start = (self: any) => void self.every(1000, (self: any) => (self.state.N++, announce(self)));
    const { tally, clock, subscriber, told } = await setUp({ persist: "manual", start, ...options });
    await clock.advance(3500);
    expect((await tally.peek({})).N).toBe(3);
    if ("keyOf" in options) expect(told()).toEqual(["run", "run", "run"]);
    else expect(subscriber.outcome.ended).toBeInstanceOf(Fault);
  });
});
