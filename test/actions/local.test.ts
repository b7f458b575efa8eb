import { readFileSync } from "node:fs";
import path from "node:path";
import { contract, Diagnostics, op, partner, service, t, type ActionSelf, type Self } from "dsshost";
import { firstValueFrom } from "rxjs";
import { describe, expect, expectTypeOf, it } from "vitest";
import { faultOf, gate, testNode } from "../support.js";
import { heater as heaterService, Heater, Oven, ovenWith } from "./oven.js";

const MINUTE = 60_000;

async function rig(options: Parameters<typeof ovenWith>[0] = {}) {
  const world = await testNode();
  const heater = await world.node.create(heaterService);
  const oven = await world.node.create(ovenWith(options), { stateFile: "oven.xml" });
  const saved = () => readFileSync(path.join(world.root, "oven.xml"), "utf8");
  return { ...world, heater, oven, saved, switched: async () => (await heater.get()).Log };
}

const Empty = t.struct("Nothing", {});
const Job = contract({
  id: "urn:test:job",
  state: t.struct("JobState", { Count: t.int() }),
  operations: { work: op.action(Empty, { progress: t.struct("Count", { Count: t.int() }) }), crash: op.submit(Empty) },
});
const partners = { Heater: partner(Heater, "UseExisting") };
type JobSelf = ActionSelf<typeof Job, typeof partners, unknown, { Count: number }>;

/** A service whose one action is `work`. */
async function job(work: (self: JobSelf) => unknown) {
  const world = await testNode();
  const heater = await world.node.create(heaterService);
  const crash = (self: Pick<Self, "spawn">) => void self.spawn(() => Promise.reject(new Error("broken")));
  const client = await world.node.create(service(Job, { partners, handlers: { work, crash } }));
  return { ...world, heater, client, switched: async () => (await heater.get()).Log };
}

describe("an action", () => {
  it("runs for 40 minutes outside the lock, with progress, and its steps are saved and announced", async () => {
    const { oven, clock, saved, switched } = await rig({ persist: "onChange" });
    const [steps, states]: [number[], unknown[]] = [[], []];
    oven.subscribe().subscribe(({ body }) => states.push(body));
    await clock.advance(0);
    const run = oven.bake({ Steps: 40 });
    expectTypeOf(run).resolves.toEqualTypeOf<{ Steps: number }>();
    run.progress.subscribe(({ Step }) => steps.push(Step));
    await clock.advance(2.5 * MINUTE);
    expect(await oven.get()).toEqual({ On: true });
    expect(saved()).toContain("<On>true</On>");
    const late: unknown[] = [];
    run.progress.subscribe({ next: ({ Step }) => late.push(Step), complete: () => late.push("end") });
    expect(await clock.runUntil(run)).toEqual({ Steps: 40 });
    expect(steps).toEqual([...Array(40).keys()]);
    expect(late).toEqual([...steps.slice(2), "end"]);
    expect(states).toEqual([{ On: false }, { On: true }, { On: false }]);
    expect(saved()).toContain("<On>false</On>");
    expect(await switched()).toEqual([true, false]);
  });

  it.each(["cancel", "signal", "timeout", "stop", "drop", "shutdown"])("unwinds at once on %s", async (how) => {
    const { oven, heater, node, clock, saved, logged } = await rig({ persist: "onChange" });
    const switched: unknown[] = [];
    heater.subscribe().subscribe(({ op, body }) => op === "set" && switched.push(body.On));
    const controller = new AbortController();
    const run = oven.bake({ Steps: 40 }, { signal: controller.signal, timeout: how === "timeout" ? 1000 : undefined });
    const fault = faultOf(run);
    await clock.advance(999);
    expect(switched).toEqual([true]);
    if (how === "cancel") run.cancel();
    if (how === "signal") controller.abort();
    const ending = how === "stop" ? oven.stop() : how === "drop" ? oven.drop() : how === "shutdown" && node.close();
    await clock.advance(1);
    await ending;
    expect((await fault).subcode).toBe(how === "timeout" ? "ResponseTimeout" : "OperationCancelled");
    expect(switched).toEqual([true, false]);
    expect(saved()).toContain("<On>false</On>");
    expect([...logged("warning"), ...logged("error")]).toEqual([]);
  });

  it("ends with the service that awaits it, but not with one that posted it", async () => {
    const { oven, node, clock } = await rig();
    const Cook = contract({ id: "urn:test:cook", state: Empty });
    for (const posts of [false, true]) {
      const start = (self: Self<typeof Cook>) => {
        const { bake, post } = { bake: self.client(Oven, "/oven"), post: self.client(Oven, "/oven").post };
        self.spawn(() => (posts ? post.bake({ Steps: 5 }) : bake.bake({ Steps: 5 })));
      };
      const cook = await node.create(service(Cook, { start }));
      await clock.advance(MINUTE);
      expect(await oven.get()).toEqual({ On: true });
      await clock.runUntil(cook.drop());
      await clock.advance(MINUTE);
      expect(await oven.get()).toEqual({ On: posts });
    }
  });

  it("can still update and send while its service restarts", async () => {
    const { client, clock, switched } = await job(async (self) => {
      await self.sleep(MINUTE).catch(() => self.update((self) => self.partners.Heater.set({ On: false })));
    });
    const fault = faultOf(client.work());
    await clock.advance(1);
    await client.crash();
    await clock.advance(1000);
    expect((await fault).reason).toContain("is restarting");
    expect(await switched()).toEqual([false]);
  });
});

describe("whenBusy", () => {
  it("refuses a second run by default, but takes one that follows a cancellation", async () => {
    const { oven, clock, switched } = await rig();
    const first = oven.bake({ Steps: 2 });
    expect(await faultOf(oven.bake({ Steps: 1 }))).toMatchObject({ subcode: "DuplicateEntry" });
    await clock.advance(1);
    first.cancel();
    await clock.runUntil(oven.bake({ Steps: 1 }));
    expect(await switched()).toEqual([true, false, true, false]);
  });

  it("preempts only after the old run has unwound, and never starts one that was itself preempted", async () => {
    const { oven, clock, switched } = await rig({ whenBusy: "preempt" });
    const first = faultOf(oven.bake({ Steps: 9 }));
    await clock.advance(1);
    const [second, third] = [faultOf(oven.bake({ Steps: 9 })), oven.bake({ Steps: 1 })];
    await clock.advance(1);
    for (const fault of [first, second]) expect((await fault).reason).toContain("cancelled by a newer request");
    expect(await switched()).toEqual([true, false, true]);
    expect(await clock.runUntil(third)).toEqual({ Steps: 1 });
  });

  it("runs in parallel when asked", async () => {
    const { oven, clock, switched } = await rig({ whenBusy: "parallel" });
    await clock.runUntil(Promise.all([oven.bake({ Steps: 1 }), oven.bake({ Steps: 2 })]));
    expect(await switched()).toEqual([true, true, false, false]);
  });

  it("tells of a run that ignores its cancellation, and starts no other beside it", async () => {
    const stuck = gate();
    let runs = 0;
    const { client, clock, logged } = await job(() => (runs++, stuck.opened));
    const first = client.work();
    await clock.advance(1);
    first.cancel();
    expect((await clock.runUntil(faultOf(client.work()))).reason).toContain("has not ended within 10 s");
    expect(logged("warning")).toEqual([expect.stringContaining("work goes on 10 s after its cancellation")]);
    expect(runs).toBe(1);
    stuck.open();
  });
});

describe("a cancellation", () => {
  const waits: Record<string, (self: JobSelf) => Promise<unknown>> = {
    "a request": (self) => self.partners.Heater.set({ On: true }),
    "a subscription": async (self) => {
      for await (const { op } of self.partners.Heater.subscribe()) if (op === "gap") return;
    },
  };
  it.each(Object.keys(waits))("interrupts %s, and lets finally send", async (name) => {
    const { client, heater, clock, switched } = await job((self) =>
      waits[name]!(self).finally(() => self.partners.Heater.set({ On: false })),
    );
    heater.post.set({ On: false, Delay: 100 });
    const run = client.work();
    await clock.advance(50);
    run.cancel();
    await clock.advance(100);
    expect(await switched()).toEqual([false, false]);
  });

  it("does not interrupt an update, and still ends a loop that never sleeps", async () => {
    const { client, clock, switched } = await job(async (self) => {
      for (let i = 0; i < 9; i++) {
        await self.update((self) => self.sleep(100).then(() => self.state.Count++));
        await self.partners.Heater.set({ On: true });
      }
    });
    const run = client.work();
    await clock.advance(150);
    run.cancel();
    await clock.advance(MINUTE);
    expect(await client.get()).toEqual({ Count: 2 });
    expect(await switched()).toHaveLength(2);
  });

  it("logs a finally that fails, since the caller has gone", async () => {
    const { client, heater, clock, logged } = await job((self) =>
      self.sleep(MINUTE).finally(() => self.partners.Heater.set({ On: false })),
    );
    const run = client.work();
    await clock.runUntil(heater.drop());
    run.cancel();
    await clock.advance(1);
    expect(logged("error")).toEqual([expect.stringContaining("work failed after its cancellation")]);
  });
});

describe("self.update", () => {
  it("gives a step's value or error to a spawned task, and keeps what a failed step changed", async () => {
    const outcomes: unknown[] = [];
    const { client, clock } = await job((self) => {
      self.spawn(async (self) => {
        outcomes.push(await self.update((self) => ++self.state.Count));
        await self
          .update((self) => Promise.reject(new Error(`at ${++self.state.Count}`)))
          .catch((e) => outcomes.push(e));
      });
    });
    await client.work();
    await clock.advance(1);
    expect(outcomes).toEqual([1, new Error("at 2")]);
    expect(await client.get()).toEqual({ Count: 2 });
  });

  it("is a deadlock, and no hang, where the task holds the lock", async () => {
    const { client, clock } = await job((self) => self.update((self) => self.update(() => {})));
    expect((await clock.runUntil(faultOf(client.work()))).subcode).toBe("Deadlock");
  });
});

it("keeps a run's span open after a report", async () => {
  const { node, oven, clock } = await rig();
  const diagnostics = await node.find(Diagnostics);
  await diagnostics.trace({ Cursors: [] });
  await clock.runUntil(oven.bake({ Steps: 2, StepMs: 100 }));
  const { Spans } = (await diagnostics.trace({ Cursors: [] })).Nodes[0]!;
  expect(Spans.find(({ Operation }) => Operation === "bake")).toMatchObject({ Ran: 200, Finished: true });
});

it("masks a secret in a report", async () => {
  const reported = async (secret: boolean) => {
    const progress = t.struct("Login", { Password: t.string({ secret }) });
    const Login = contract({ id: "urn:test:login", state: Empty, operations: { run: op.action(Empty, { progress }) } });
    const { node } = await testNode();
    const client = await node.create(
      service(Login, { handlers: { run: (self) => self.progress({ Password: "hunter2" }) } }),
    );
    return JSON.stringify(await firstValueFrom(client.run().progress));
  };
  expect(await reported(false)).toContain("hunter2");
  expect(await reported(true)).not.toContain("hunter2");
});

it("refuses mistakes by name", async () => {
  const handlers = (work: object, crash: object = () => {}) => ({ handlers: { work, crash } }) as never;
  const run = () => {};
  expect(() => service(Job, handlers({ run, whenBusy: "queue" }))).toThrow('"preempt" or "parallel", not "queue"');
  expect(() => service(Job, handlers({ run, behavior: "exclusive" }))).toThrow("but not behavior");
  expect(() => service(Job, handlers(run, { run, whenBusy: "refuse" }))).toThrow("for an operation of op.action");
  expect(() => op.action(Empty, Empty, Empty as never)).toThrow("as { progress }");
  expect(() => op.action(Empty, { progress: t.int() as never })).toThrow("t.struct");
  const { client } = await job((self) => self.progress({ Count: "x" as never }));
  expect((await faultOf(client.work())).reason).toMatch(/self.progress in work: .*Count/);
});

describe("a finally that needs time", () => {
  const cooling = (cool: (self: JobSelf) => Promise<unknown>) =>
    job(async (self) => {
      await self.update((self) => self.partners.Heater.set({ On: true }));
      await self.sleep(MINUTE).finally(() => cool(self));
    });
  const afterPause = (ms: number) => (self: JobSelf) =>
    self.update((self) => self.sleep(ms).then(() => self.partners.Heater.set({ On: false })));

  it.each([
    [100, [true, false], false],
    [700, [true], true],
  ])("sleeps %i ms in an update during a restart, or the log says that it was cut off", async (ms, log, warns) => {
    const { client, clock, switched, logged } = await cooling(afterPause(ms));
    client.work({}).catch(() => {});
    await clock.advance(10);
    client.post.crash({});
    await clock.advance(2000);
    expect(await switched()).toEqual(log);
    expect(logged().join().includes("work could not finish an update")).toBe(warns);
  });

  it.each([
    ["outside", (self: JobSelf) => self.sleep(100), true],
    ["inside", afterPause(100), false],
  ])("is warned only if it sleeps outside an update: %s", async (_, cool, warns) => {
    const { client, clock, logged } = await cooling(cool);
    const run = client.work({});
    run.catch(() => {});
    await clock.advance(10);
    run.cancel();
    await clock.advance(2000);
    expect(logged().join().includes("work sleeps after its cancellation")).toBe(warns);
  });
});
