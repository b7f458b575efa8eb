/** A fleet is upgraded node by node, and its store outlives them all. So what version 0.1.0 wrote must always read. */
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { Fleet } from "../../runtime/features/fleet/fleet-contract.js";
import { logOf } from "../link/support.js";
import { eventually } from "../support.js";
import { Clicker, Counter, counter } from "./services.js";
import { describeWithNats, sharedServer } from "./support.js";

const entries = readFileSync(new URL("../fixtures/fleet-v1.txt", import.meta.url), "utf8")
  .split(/\r?\n/)
  .flatMap((line) => (/^\w/.test(line) ? [/^(\S+) (\S+) (.*)$/.exec(line)!.slice(1)] : []));

describeWithNats("the entries of version 0.1.0", () => {
  const newFleet = sharedServer();

  it("give their nodes, offers, owner and states", async () => {
    const fleet = newFleet({ lease: 600_000 });
    const node = await fleet.join("reader");
    const buckets = { directory: await fleet.bucket("directory"), state: await fleet.bucket("state") };
    for (const [bucket, key, value] of entries) await buckets[bucket].put(key, value);

    const [, one, two] = (await node.client(Fleet, "/fleet").get()).Nodes;
    expect(one).toMatchObject({ Name: "robot-1", Url: expect.stringMatching(/^http:/), StandsBy: [] });
    expect(one.Services[0]).toEqual({
      Path: "/counter",
      Contract: Counter.id,
      Service: "dssp.nats://fleet/counter",
      Singleton: true,
    });
    expect(two).toMatchObject({ Name: "robot-2", Started: expect.any(Date), StandsBy: ["/counter"] });
    expect((await node.find(Clicker, { timeout: 0 })).uri).toBe("dssp.nats://robot-2/clicker");

    const singleton = await node.create(counter, { fleet: "singleton" });
    expect(logOf(node)).toMatch(/Standing by: robot-1 is the owner/);
    await buckets.directory.delete("owner./counter");
    const Lanes = [{ Last: 1, Applied: 1, Repeats: 0 }];
    expect(await eventually(() => singleton.get())).toEqual({ Count: 1, Note: 'é🤖 "quoted"', Lanes });

    const successor = await fleet.join("robot-2");
    expect((await (await successor.create(counter, { path: "/arm/left.v2", fleet: "state" })).get()).Count).toBe(7);
    expect(logOf(node) + logOf(successor)).not.toMatch(/passed over|unknown/);
  });
});
