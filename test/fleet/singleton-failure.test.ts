import { service } from "dsshost";
import { expect, it } from "vitest";
import { logOf } from "../link/support.js";
import { eventually } from "../support.js";
import { deviceWith, Pilot, pilotOptions } from "../worker/services/pilot.js";
import savingPilotInWorker from "../worker/services/saving-pilot-in-worker.js";
import { healthAt } from "../worker/support.js";
import { describeWithNats, sharedServer } from "./support.js";

const lease = 1000;

describeWithNats("a singleton in trouble", () => {
  const newFleet = sharedServer();

  /** Nodes that each have a device of their own. The first is the leader. */
  async function nodesWith(names: string[], more = {}) {
    const fleet = newFleet({ lease });
    const members = [];
    for (const name of names) {
      const rig = { effects: [] as string[] };
      const node = await fleet.join(name);
      await node.create(deviceWith(rig));
      const pilot: any = await node.create(service(Pilot, { ...pilotOptions, ...more }), { fleet: "singleton" });
      members.push({ node, pilot, effects: rig.effects });
    }
    return members;
  }

  it("gets failSafe from its leader's shutdown only, and takes a stop while it drains", async () => {
    const [leader, other] = await nodesWith(["a", "b"]);
    await other.pilot.get();
    await other.node.close();
    await leader.pilot.move({ What: "forward" });
    expect(leader.effects).toEqual(["forward"]);

    const active = leader.node.client(Pilot, "/pilot/~active");
    const answer = active.answerLater({ Ms: 600 });
    await active.get();
    const closing = leader.node.close();
    await eventually(() => expect(leader.effects).toContain("failSafe"));
    await leader.pilot.halt();
    await Promise.all([answer, closing]);
    expect(leader.effects).toEqual(["forward", "failSafe", "halt", "stop"]);
  });

  it("sends nothing but its unwinding and its stop once its lease has run out", async () => {
    const move = (self, { What }) => {
      if (What === "after the freeze") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, lease);
      return self.partners.Device.act({ What });
    };
    const [{ node, pilot, effects }] = await nodesWith(["a"], { handlers: { ...pilotOptions.handlers, move } });
    await pilot.heat();
    await pilot.move({ What: "before" });
    await expect(pilot.move({ What: "after the freeze" })).rejects.toThrow();
    await eventually(() => expect(effects).toEqual(["on", "before", "off", "stop"]));
    expect(logOf(node)).toContain("Stepping down");
  });

  it.each([
    ["on the node's thread", service(Pilot, pilotOptions)],
    ["in a worker", savingPilotInWorker],
  ])("does not act on a timer that came due while its node was frozen, %s", async (_, pilotService) => {
    const rig = { effects: [] as string[] };
    const node = await newFleet({ lease }).join("a");
    await node.create(deviceWith(rig));
    const pilot: any = await node.create(pilotService, { fleet: "singleton" });
    await pilot.heat();
    await pilot.moveLater({ Ms: 0 });
    await eventually(() => expect(rig.effects).toEqual(["on", "late"]));
    await pilot.moveLater({ Ms: lease });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1.2 * lease);
    await eventually(() => expect(rig.effects).toEqual(["on", "late", "off", "stop"]));
  });

  it("shows its leader's health on every node", async () => {
    const [leader, other] = await nodesWith(["a", "b"]);
    expect(healthAt(other.node).health).toBe("ok");
    const both = Promise.all([leader.pilot.work({ Ms: 3500 }), leader.pilot.get()]);
    await eventually(() => expect(healthAt(other.node).health).toBe("blocked"));
    expect(healthAt(other.node).reason).toMatch(/^On a: \/pilot\/~active work holds the lock/);
    expect(healthAt(leader.node).health).toBe("blocked");
    await both;
    await eventually(() => expect([leader, other].map(({ node }) => healthAt(node).health)).toEqual(["ok", "ok"]));
  });

  it("shows as failed while no node can run it, and comes back", async () => {
    let isBroken = false;
    const start = () => (isBroken ? Promise.reject(new Error("The port is gone")) : undefined);
    const members = await nodesWith(["a", "b"], { start });
    const healths = () => members.map(({ node }) => healthAt(node));
    isBroken = true;
    await members[0].pilot.breakDown();
    const failed = { health: "failed", reason: expect.stringContaining("The port is gone") };
    await eventually(() => expect(healths()).toMatchObject([failed, failed]));
    isBroken = false;
    await eventually(() => expect(healths()).toMatchObject([{ health: "ok" }, { health: "ok" }]));
    await eventually(() => members[1].pilot.get());
    expect(members.map(({ node }) => node.runtime.failedServices.size)).toEqual([0, 0]);
  });

  it("lists a leader's failed start at the singleton's path only", async () => {
    const node = await newFleet({ lease }).join("a");
    const failed: string[] = [];
    node.runtime.failureListeners.add((path) => failed.push(path));
    const start = () => Promise.reject(new Error("The port is gone"));
    const plan = { service: service(Pilot, { ...pilotOptions, partners: {}, start }), path: "/pilot" };
    const launched = node.runtime.launch({ ...plan, fleet: "singleton", origin: "robot.manifest.xml:3" });
    await expect(launched.started).rejects.toThrow("The port is gone");
    expect(failed).toEqual(["/pilot"]);
  });
});
