import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import path from "node:path";
import { VirtualClock } from "dsshost";
import { describe, expect, it } from "vitest";
import { STOP_GRACE_MS } from "../../runtime/dss/instance/lifecycle/ending.js";
import { faultOf, gate, testNode } from "../support.js";
import { listen } from "./fixtures.js";
import { heaterService, once, ovenRig, ovenService, type OvenSelf } from "./heater.js";

type Rig = Awaited<ReturnType<typeof ovenRig>>;
const set = (self: Pick<OvenSelf, "partners">, To: string) => self.partners.Heater.set({ To });
const stop = (self: OvenSelf) => set(self, "stop");
const saved = { initialState: { file: "oven.xml", optional: true } };
const fileOf = ({ root }: Rig) => readFileSync(path.join(root, "oven.xml"), "utf8");

const ENDINGS: Record<string, (rig: Rig) => Promise<unknown>> = {
  restart: async ({ oven, clock }) => (await oven.crash(), clock.advance(1000)),
  drop: ({ oven, clock }) => clock.runUntil(oven.drop()),
  shutdown: ({ node, clock }) => clock.runUntil(node.close()),
};

describe.each(Object.keys(ENDINGS))("at a %s", (name) => {
  const end = ENDINGS[name]!;

  it("a finally can still send, even after a sleep of its partner, and stop comes last", async () => {
    const rig = await ovenRig({
      stop,
      start: once((self) =>
        self.spawn(async (self) => {
          try {
            await set(self, "on");
            await self.sleep(60_000);
          } finally {
            await self.partners.Heater.hold({ Ms: 300 });
            await set(self, "finally");
          }
        }),
      ),
    });
    await end(rig);
    expect(rig.effects).toEqual(["on", "finally", "stop"]);
  });

  it("so can the finally of an async function that the runtime does not know of", async () => {
    const heat = (self: OvenSelf) => self.sleep(60_000).finally(() => set(self, "finally"));
    const rig = await ovenRig({ stop, start: once((self) => heat(self).catch(() => {})) });
    await end(rig);
    expect(rig.effects).toEqual(["finally", "stop"]);
  });

  it("a finally can change the state through its own port, and that is saved", async () => {
    const rig = await ovenRig({
      ...saved,
      persist: "onChange",
      start: once((self) => self.spawn((self) => self.sleep(60_000).finally(() => self.port.note({ Text: "cold" })))),
      stop: (self) => set(self, `stop saw ${self.state.Note}`),
    });
    await end(rig);
    expect(rig.effects).toEqual(["stop saw cold"]);
    expect(fileOf(rig)).toContain("cold");
  });

  it("outstanding requests are cancelled, and one-way requests still arrive", async () => {
    const outcomes: string[] = [];
    const rig = await ovenRig({
      work(self) {
        const { Heater } = self.partners;
        void Heater.watch();
        Heater.post.hold({ Ms: 200 });
        Heater.set({ To: "awaited" }).catch((fault) => outcomes.push(fault.subcode));
        Heater.post.set({ To: "posted" });
      },
    });
    await rig.oven.work();
    await rig.clock.advance(10);
    await end(rig);
    await rig.clock.advance(1000);
    expect(outcomes).toEqual(["OperationCancelled"]);
    expect(rig.effects).toEqual(["watch cancelled", "posted"]);
  });

  it("subscriptions end, however they are read", async () => {
    const heard: string[] = [];
    const rig = await ovenRig({
      start: once((self) => {
        const changes = self.partners.Heater.subscribe();
        changes.subscribe({ next: ({ op }) => heard.push(`rx ${op}`), complete: () => heard.push("rx complete") });
        self.observe(changes, (_, { op }) => heard.push(`observe ${op}`));
        self.spawn(async () => {
          try {
            for await (const { op } of changes) heard.push(`loop ${op}`);
          } catch (fault: any) {
            heard.push(`loop ${fault.subcode}`);
          }
        });
      }),
    });
    const { announcer } = rig.node.runtime.registry.at("/heater")!.instance;
    await rig.heater.set({ To: "before" });
    await rig.clock.advance(0);
    expect(heard.splice(0).filter((line) => line.endsWith("set"))).toHaveLength(3);
    await end(rig);
    expect(announcer!.hasSubscribers).toBe(false);
    expect(heard).toEqual(["rx complete", "loop OperationCancelled"]);
  });

  it("a task that ignores its signal cannot send, notify, save or change the state once stop has begun", async () => {
    const [wake, tried] = [gate(), gate()];
    let outcomes: string[] = [];
    const rig = await ovenRig({
      ...saved,
      start: once((outer) =>
        outer.spawn(async (self) => {
          const { state } = outer;
          await wake.opened;
          state.Note = outer.state.Note = "stale";
          self.notify("note", { Text: "stale" });
          self.partners.Heater.post.set({ To: "posted" });
          const attempts = [set(self, "stale"), self.port.note({ Text: "stale" }), self.saveState(), self.sleep(1)];
          outcomes = (await Promise.all(attempts.map(faultOf))).map(({ subcode }) => subcode);
          tried.open();
        }),
      ),
      async stop(self) {
        wake.open();
        await tried.opened;
        await self.saveState();
        await set(self, `stop saw "${self.state.Note}"`);
      },
    });
    const { heard } = listen(rig.oven);
    await rig.clock.advance(0);
    await end(rig);
    expect(outcomes).toEqual(Array(4).fill("OperationCancelled"));
    expect(rig.effects).toEqual(['stop saw ""']);
    expect(fileOf(rig) + JSON.stringify(heard)).not.toContain("stale");
    expect(rig.logged("warning")).toEqual([expect.stringContaining("Refused set from a task that has outlived")]);
  });

  it("a loop that retries every failure comes to rest", async () => {
    let attempts = 0;
    const rig = await ovenRig({
      stop,
      start: once((self) =>
        self.spawn(async (self) => {
          for (; ; attempts++) await self.sleep(100).catch(() => {});
        }),
      ),
    });
    await end(rig);
    expect(rig.effects).toEqual(["stop"]);
    // The interrupted sleep, and then a hundred refusals.
    expect(attempts).toBe(101);
  });

  it("stop can use the client and the self that start gave to a driver", async () => {
    const rig = await ovenRig({
      start(self) {
        const { Heater } = self.partners;
        self.locals.close = async () => {
          await Heater.hold({ Ms: 10 });
          self.state.Note = "closed";
          await Heater.set({ To: "driver" });
        };
      },
      stop: async (self) => (await self.locals.close(), set(self, self.state.Note)),
    });
    await end(rig);
    expect(rig.effects).toEqual(["driver", "closed"]);
  });

  it("what stop requests without waiting still arrives", async () => {
    const rig = await ovenRig({ stop: (self) => void stop(self) });
    rig.heater.post.hold({ Ms: 200 });
    await end(rig);
    await rig.clock.advance(1000);
    expect(rig.effects).toEqual(["stop"]);
  });
});

it("a handler that a restart cuts off cannot go on to command after stop", async () => {
  const work = async (self: OvenSelf) => (await self.partners.Heater.hold({ Ms: 800 }), set(self, "on"));
  const { oven, clock, effects } = await ovenRig({ work, stop });
  await clock.runUntil(oven.work());
  expect(effects.splice(0)).toEqual(["on"]);
  const cutOff = faultOf(oven.work());
  await clock.advance(100);
  await oven.crash();
  await clock.advance(5000);
  expect((await cutOff).subcode).toBe("OperationCancelled");
  expect(effects).toEqual(["stop"]);
});

it("a state that an exclusive task left half changed is not saved by a finally", async () => {
  const rig = await ovenRig({
    ...saved,
    persist: "onChange",
    start: once((self) => self.spawn((self) => self.sleep(60_000).finally(() => self.port.note({ Text: "torn" })))),
    work: (self) => self.sleep(60_000),
  });
  await rig.oven.note({ Text: "whole" });
  const cutOff = faultOf(rig.oven.work());
  await ENDINGS.restart!(rig);
  await cutOff;
  expect(await rig.oven.get()).toEqual({ Note: "whole" });
});

describe("a deferred answer at a drop", () => {
  const answerAfter = (ms: number) => (self: OvenSelf) =>
    self.defer(new Promise<void>((resolve) => self.after(ms, (self) => set(self, "done").then(resolve))));

  it("gets a second, during which the service's timers run", async () => {
    const { oven, clock, effects } = await ovenRig({ work: answerAfter(900), stop });
    await clock.runUntil(Promise.all([oven.work(), oven.drop()]));
    expect(effects).toEqual(["done", "stop"]);
    expect(clock.elapsed()).toBe(900);
  });

  it("is cancelled after that", async () => {
    const { oven, clock, effects } = await ovenRig({ work: answerAfter(5000), stop });
    const [fault] = await clock.runUntil(Promise.all([faultOf(oven.work()), oven.drop()]));
    expect(clock.elapsed()).toBe(1500);
    await clock.advance(10_000);
    expect([fault.subcode, ...effects]).toEqual(["OperationCancelled", "stop"]);
  });
});

describe("while a shutdown waits for a dependant", () => {
  async function closing(offOptions: object) {
    const effects: string[] = [];
    const { node, clock } = await testNode();
    const heater = await node.create(heaterService(effects, offOptions));
    const oven = await node.create(ovenService({ work: (self) => self.sleep(3000), stop }));
    oven.post.work();
    await clock.advance(0);
    void node.close();
    await clock.advance(0);
    return { heater, effects, clock };
  }

  it("a failSafe handler has run at once", async () => {
    const { effects, clock } = await closing({ failSafe: true });
    expect(effects).toEqual(["safe"]);
    await clock.advance(3000);
    expect(effects).toEqual(["safe", "stop"]);
  });

  it('only a request with queue: "first" is taken from outside', async () => {
    const { heater, effects } = await closing({});
    expect((await faultOf(heater.set({ To: "on" }))).reason).toBe("The node is shutting down");
    await heater.off();
    expect(effects).toEqual(["off"]);
  });
});

it("a shutdown's deadline also holds for a drop that is under way", async () => {
  const clock = new VirtualClock({ seed: 1 });
  const { node, oven, effects } = await ovenRig(
    { stop, work: () => new Promise(() => {}) },
    { stopTimeout: 5000, clock },
  );
  void faultOf(oven.work());
  void oven.drop().catch(() => {});
  await clock.advance(1000);
  await clock.runUntil(node.close());
  expect([clock.elapsed(), effects]).toEqual([6000 + STOP_GRACE_MS, ["stop"]]);
});

it("a drop requests failSafe of the service's children at once, and only once", async () => {
  const effects: string[] = [];
  const start = (self: OvenSelf) => self.create(heaterService(effects, { failSafe: true }), { path: "/child" });
  const { clock, oven } = await ovenRig({ start, work: (self) => self.sleep(3000) });
  oven.post.work();
  const dropping = oven.drop();
  await clock.advance(10);
  expect(effects).toEqual(["safe"]);
  await clock.runUntil(dropping);
  expect(effects).toEqual(["safe"]);
});

it("a cancellation that nobody handles does not end the process, and any other rejection still does", () => {
  const program = `
    import { contract, createNode, service, t } from "dsshost";
    const node = await createNode({ log: { stream: false } });
    const Idle = contract({ id: "urn:test:idle", state: t.struct("IdleState", {}) });
    await (await node.create(service(Idle, { start: (self) => void self.sleep(60_000).then(() => {}) }))).drop();
    await new Promise(setImmediate);
    console.log("alive");
    Promise.reject(new Error("a real mistake"));`;
  const cwd = path.join(import.meta.dirname, "../..");
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", program], { cwd });
  expect([status, String(stdout)]).toEqual([1, "alive\n"]);
  expect(String(stderr)).toContain("a real mistake");
});
