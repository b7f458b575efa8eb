import { readFileSync } from "node:fs";
import path from "node:path";
import { createNode } from "dsshost";
import { filter } from "rxjs";
import { describe, expect, it, onTestFinished } from "vitest";
import { healthOf } from "../../runtime/dss/instance/health.js";
import { eventually, faultOf, gate, testNode } from "../support.js";
import { listen } from "./fixtures.js";
import { Heater, heaterService, ovenRig, ovenService, type OvenParts, type OvenSelf } from "./heater.js";

const healthAt = (node: any, at = "/oven") => healthOf(node.runtime.registry.at(at).instance);

describe("a service whose device is away", () => {
  async function unplugged(options: OvenParts = {}) {
    const device = { isThere: true, polls: 0 };
    const poll = () => {
      if (!device.isThere) throw new Error("unplugged");
      device.polls++;
    };
    const rig = await ovenRig({ ...options, start: (self) => void self.every(100, poll) });
    const subscriber = listen(rig.oven);
    await rig.clock.advance(1000);
    device.isThere = false;
    await rig.clock.advance(6000);
    return { ...rig, device, subscriber };
  }

  it("is failed, keeps its path and answers at once with the reason", async () => {
    const { node, oven } = await unplugged();
    const reason = "A task from every failed: unplugged";
    expect(healthAt(node)).toEqual({ health: "failed", reason, at: 4700 });
    expect(await faultOf(oven.get())).toMatchObject({
      subcode: "DestinationUnreachable",
      reason: `/oven has failed: ${reason}`,
    });
  });

  it("works again after hours, with its subscribers, and has not flooded the log", async () => {
    const { node, oven, clock, device, subscriber, logged } = await unplugged();
    await clock.advance(2 * 3600_000);
    expect(healthAt(node)).toMatchObject({ health: "failed", at: 4700 });
    expect(logged("error")).toHaveLength(6);
    Object.assign(device, { isThere: true, polls: 0 });
    await clock.advance(11_000);
    expect(device.polls).toBeGreaterThan(8);
    await oven.note({ Text: "back" });
    await clock.advance(10_000);
    expect(subscriber.heard.at(-1)).toMatchObject({ op: "note", body: { Text: "back" } });
    expect(healthAt(node).health).toBe("ok");
  });

  it("is dropped under an explicit restart option, and stays on record", async () => {
    const { node, subscriber } = await unplugged({ restart: { limit: 2 } });
    expect(node.runtime.registry.at("/oven")).toBeUndefined();
    expect(node.runtime.failedServices.get("/oven")).toMatchObject({ reason: expect.stringContaining("unplugged") });
    expect(subscriber.outcome.ended).toMatchObject({ subcode: "DestinationUnreachable" });
  });

  it("can be dropped while it is failed, and leaves no timer", async () => {
    const { oven, clock } = await unplugged();
    await clock.runUntil(oven.drop());
    await clock.advance(0);
    expect(clock.pendingTimers).toBe(0);
  });
});

describe("a partner that is dropped and created again", () => {
  it("brings a failed dependant back within a second", async () => {
    const start = (self: OvenSelf) => void self.every(100, (self) => self.partners.Heater.set({ To: "poll" }));
    const { node, heater, clock, effects } = await ovenRig({ start });
    await heater.drop();
    await clock.advance(6000);
    expect([healthAt(node).health, ...effects]).toEqual(["failed"]);
    await node.create(heaterService(effects));
    await clock.advance(1100);
    expect(effects).toContain("poll");
  });

  it("is followed by self.observe, with a gap, and ends a for-await loop with a warning", async () => {
    const heard = { plain: [] as string[], piped: [] as string[], loop: [] as string[] };
    const { node, heater, clock, logged } = await ovenRig({
      start(self) {
        const changes = self.partners.Heater.subscribe();
        self.observe(changes, (_, { op }) => heard.plain.push(op));
        self.observe(changes.pipe(filter(({ op }) => op === "set")), (_, { op }) => heard.piped.push(op));
        self.spawn(async () => {
          for await (const { op } of changes) heard.loop.push(op);
          heard.loop.push("end");
        });
      },
    });
    await heater.drop();
    await clock.advance(86_400_000);
    await node.create(heaterService([]));
    await clock.advance(0);
    await heater.set({ To: "on" });
    await clock.advance(0);
    expect(heard).toEqual({ plain: ["replace", "gap", "replace", "set"], piped: ["set"], loop: ["replace", "end"] });
    expect(logged("warning").filter((line) => line.includes("Heater (/heater) was dropped"))).toHaveLength(3);
  });

  it("is followed on another node too", async () => {
    const [near, far] = await Promise.all([0, 1].map(() => createNode({ log: { stream: false } })));
    onTestFinished(async () => void (await near!.close(), await far!.close()));
    const { url } = await far!.listen({ port: 0 });
    const heater = await far!.create(heaterService([]));
    const heard: string[] = [];
    const start = (self: OvenSelf) =>
      void self.observe(self.partners.Heater.subscribe(), (_, { op }) => heard.push(op));
    await near!.create(ovenService({ start }), { partners: { Heater: `${url}/heater` } });
    await eventually(() => expect(heard).toEqual(["replace"]));
    await heater.drop();
    await far!.create(heaterService([]));
    await eventually(() => expect(heard).toEqual(["replace", "gap", "replace"]));
  });
});

describe("a task that holds the lock", () => {
  it("shows as blocked from its caller's timeout until it ends, with what it waits for", async () => {
    const work = (self: OvenSelf) => self.partners.Heater.hold({ Ms: 20_000 });
    const { node, oven, clock } = await ovenRig({ work });
    void faultOf(oven.work({}, { timeout: 5000 }));
    await clock.advance(4000);
    expect(healthAt(node).health).toBe("ok");
    await clock.advance(15_000);
    const reason = "/oven work holds the lock and waits for /heater hold; its caller has given up";
    expect(healthAt(node)).toEqual({ health: "blocked", reason, at: 0 });
    await clock.advance(1000);
    expect(healthAt(node).health).toBe("ok");
  });

  it("restarts the service after lockTimeout, but not once it has deferred", async () => {
    const never = gate().opened;
    let defers = true;
    const work = (self: OvenSelf) => (defers ? self.defer(never) : never);
    const { oven, clock, logged } = await ovenRig({ lockTimeout: 2000, work });
    void faultOf(oven.work({}, { timeout: 3000 }));
    await clock.advance(5000);
    expect(logged("error")).toEqual([]);
    defers = false;
    const [stuck, behind] = await clock.runUntil(Promise.all([faultOf(oven.work()), oven.get()]));
    expect(stuck.reason).toMatch(/work failed: it held the lock for longer than the lockTimeout of 2 s/);
    expect(behind).toEqual({ Note: "" });
  });
});

describe("saveState on the self of another task", () => {
  async function saving(before: (self: OvenSelf) => Promise<void> | undefined) {
    const outcomes: string[] = [];
    const rig = await ovenRig({
      initialState: { file: "oven.xml", optional: true },
      start: (outer) =>
        void outer.after(10, async (self) => {
          self.state.Note = "kept";
          const pause = before(self);
          if (pause) await pause;
          outcomes.push(await outer.saveState().then(() => "saved", String));
        }),
    });
    await rig.clock.advance(31_000);
    expect(await rig.oven.get()).toEqual({ Note: "kept" });
    expect(readFileSync(path.join(rig.root, "oven.xml"), "utf8")).toContain("kept");
    return outcomes;
  }

  it("saves at once before the task's first await", async () => {
    expect(await saving(() => undefined)).toEqual(["saved"]);
  });

  it("times out after it, names the task that holds the lock, and still saves", async () => {
    expect(await saving((self) => self.sleep(1))).toEqual([expect.stringMatching(/saveState .* \/oven after holds/)]);
  });
});

it("a request never starts once its HoldFor has run out in the queue", async () => {
  const effects: string[] = [];
  const { node, clock } = await testNode();
  await node.create(heaterService(effects));
  const heater = node.client(Heater, "/heater");
  heater.post.hold({ Ms: 500 });
  const late = faultOf(heater.set({ To: "late" }, { headers: { holdfor: "400" } }));
  await clock.runUntil(heater.set({ To: "in time" }, { headers: { HoldFor: "600" } }));
  expect(effects).toEqual(["in time"]);
  expect(await late).toMatchObject({ subcode: "ResponseTimeout", reason: expect.stringContaining("HoldFor ran out") });
});

it.each([
  ["100.5", "ResponseTimeout"],
  ["0", "ResponseTimeout"],
  ["-5", "ResponseTimeout"],
  ["100ms", "MessageNotSupported"],
  ["", "MessageNotSupported"],
])("a HoldFor of %j is not ignored", async (HoldFor, subcode) => {
  const { heater, clock, effects } = await ovenRig({});
  heater.post.hold({ Ms: 500 });
  const late = faultOf(heater.set({ To: "late" }, { headers: { HoldFor } }));
  await clock.runUntil(heater.set({ To: "in time" }, { headers: { HoldFor: "500.5" } }));
  expect([(await late).subcode, effects]).toEqual([subcode, ["in time"]]);
});
