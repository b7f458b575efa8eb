/** Each case runs on the node's own thread too, which shows that a worker behaves the same. */
import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { record } from "../link/support.js";
import { eventually, faultOf } from "../support.js";
import pilotInWorker from "./services/pilot-in-worker.js";
import pilotInProcess from "./services/pilot.js";
import { healthAt, piloted } from "./support.js";

describe.each([
  ["in one process", pilotInProcess],
  ["in a worker", pilotInWorker],
])("a service %s", (_, pilotService) => {
  it.each([
    ["restart", ["on", "off", "stop"]],
    ["drop", ["on", "failSafe", "off", "stop"]],
    ["shutdown", ["on", "failSafe", "off", "stop"]],
  ])("unwinds at a %s, and stop has the last word", async (how, effects) => {
    const { node, pilot, effectsAre } = await piloted(pilotService);
    await pilot.heat();
    await effectsAre("on");
    await (how === "restart" ? pilot.breakDown() : how === "drop" ? pilot.drop() : node.close());
    await effectsAre(...effects);
  });

  it("keeps the time to unwind and to stop when a handler has used up the deadline", async () => {
    const { node, pilot, rig, effectsAre, logged } = await piloted(pilotService, { stopTimeout: 50 });
    await pilot.heat();
    await effectsAre("on");
    const hung = faultOf(pilot.hang());
    await logged("Hanging");
    await node.close();
    expect(rig.effects).toEqual(["on", "off", "stop"]);
    expect((await hung).subcode).toBe("OperationCancelled");
  });

  it("gives a deferred answer, takes a stop while it drains, and saves what stop has changed", async () => {
    const { node, pilot, rig, effectsAre } = await piloted(pilotService);
    const answers = [pilot.answerLater({ Ms: 600 }), faultOf(pilot.answerLater({ Ms: 60_000 }))];
    await pilot.get();
    const closing = node.close({ save: true });
    await effectsAre("failSafe");
    await pilot.halt();
    expect((await faultOf(pilot.move({ What: "refused" }))).subcode).toBe("DestinationUnreachable");
    await closing;
    expect(await Promise.all(answers)).toMatchObject([undefined, { subcode: "OperationCancelled" }]);
    expect(rig.effects).toEqual(["failSafe", "halt", "stop"]);
    expect(readFileSync(path.join(node.runtime.root, "Pilot.xml"), "utf8")).toContain("<Stops>1</Stops>");
  });

  it("has its outstanding requests cancelled, while one-way ones and those of stop arrive", async () => {
    const { node, device, pilot, rig, effectsAre } = await piloted(pilotService);
    const { mailbox } = node.runtime.registry.at("/device")!.instance;
    void device.jam();
    await pilot.sendAndForget();
    await pilot.breakDown();
    await eventually(() => expect(mailbox.waiting.map(({ body }) => body)).toContainEqual({ What: "stop" }));
    rig.release();
    await effectsAre("one-way", "stop");
  });

  it("may create a service while it drains, which ends with it", async () => {
    const { node, pilot } = await piloted(pilotService);
    await pilot.createChild({ Ms: 0 });
    expect(node.runtime.registry.at("/child")).toBeDefined();
    await pilot.breakDown();
    await eventually(() => expect(node.runtime.registry.at("/child")).toBeUndefined());
    await pilot.get();
    await Promise.all([pilot.createChild({ Ms: 100 }), pilot.drop()]);
    expect(node.runtime.registry.at("/child")).toBeUndefined();
  });

  it("observes a partner that is created again, and waits for one that has failed", async () => {
    const { node, device, createDevice, pilot, rig } = await piloted(pilotService);
    const snapshotsAre = (count) => eventually(async () => expect((await pilot.get()).Snapshots).toBe(count));
    await pilot.follow();
    await snapshotsAre(1);
    await device.drop();
    await createDevice();
    await snapshotsAre(2);

    rig.isBroken = true;
    await device.breakDown();
    await eventually(() => expect(healthAt(node, "/device").health).toBe("failed"));
    await pilot.follow();
    await pilot.work({ Ms: 100 });
    expect([healthAt(node).health, (await pilot.get()).Snapshots]).toEqual(["ok", 2]);
  });

  it("is failed while it cannot start, and its subscribers carry on when its partner is back", async () => {
    const { node, device, createDevice, pilot, effectsAre } = await piloted(pilotService);
    const { ops } = record(pilot.subscribe());
    await device.drop();
    await pilot.breakDown();
    await eventually(() => expect(healthAt(node).health).toBe("failed"));
    expect((await faultOf(pilot.get())).reason).toMatch(/has failed: .*no service at \/device/);
    await createDevice();
    await eventually(() => expect(ops().slice(-2)).toEqual(["gap", "replace"]));
    await pilot.move({ What: "forward" });
    await effectsAre("forward");
  });

  it("is blocked while a task keeps the lock, and says what it waits for", async () => {
    const { node, device, pilot, rig } = await piloted(pilotService);
    void device.jam();
    const both = Promise.all([pilot.awaitDevice(), pilot.get()]);
    const reason = "/pilot awaitDevice holds the lock and waits for /device act; other tasks wait behind it";
    await eventually(() => expect(healthAt(node)).toMatchObject({ health: "blocked", reason }));
    expect(node.runtime.clock.elapsed() - healthAt(node).at).toBeGreaterThanOrEqual(2000);
    rig.release();
    await both;
    await eventually(() => expect(healthAt(node).health).toBe("ok"));
  });
});
