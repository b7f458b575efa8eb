import { contract, Diagnostics, partner, service } from "dsshost";
import { expect, it } from "vitest";
import { Counter, counterService, Empty, id } from "../dss/fixtures.js";
import { eventually, faultOf, testNode } from "../support.js";

async function rig() {
  const { node, clock, logged } = await testNode();
  const counter = await node.create(counterService());
  const diagnostics = node.client(Diagnostics, "/diagnostics");
  const inspect = () => diagnostics.inspect({ Path: "/counter" });
  return { node, clock, logged, counter, diagnostics, inspect };
}

it("counts requests and faults, and a fault marks the service for ten seconds", async () => {
  const { clock, counter, diagnostics, inspect } = await rig();
  await counter.increment({ By: 1 });
  await faultOf(counter.explode());
  const { Services } = await diagnostics.get();
  expect(Services.find(({ Path }) => Path === "/counter")).toMatchObject({
    Requests: 2,
    Faults: 1,
    Health: "faulting",
  });
  expect((await inspect()).RecentFaults).toMatchObject([{ Operation: "explode", Subcode: "OperationFailed" }]);
  await clock.advance(10_000);
  expect((await inspect()).Service.Health).toBe("ok");
});

it("shows who holds the lock and who waits, and counts a request that expires in the queue", async () => {
  const { clock, counter, inspect } = await rig();
  counter.post.write({ Ms: 5000 });
  const expired = faultOf(counter.read({}, { timeout: 4000 }));
  await clock.advance(3000);
  expect(await inspect()).toMatchObject({
    Service: { Health: "blocked", Queue: 2 },
    Holders: [{ Operation: "write", Behavior: "exclusive", RunningFor: 3000 }],
    Waiting: [{ Operation: "read", Behavior: "concurrent" }],
  });
  await clock.advance(2000);
  await expired;
  expect(await inspect()).toMatchObject({ Holders: [], RecentFaults: [{ Subcode: "ResponseTimeout" }] });
});

it("times handlers from the first inspection until a minute after the last", async () => {
  const { node, clock, counter, inspect } = await rig();
  expect((await inspect()).Handlers).toEqual([]);
  await clock.runUntil(Promise.all([counter.write({ Ms: 100 }), counter.write({ Ms: 300 })]));
  expect((await inspect()).Handlers).toEqual([
    { Operation: "write", Count: 2, MeanWait: 50, LongestWait: 100, MeanRun: 200, LongestRun: 300 },
  ]);
  await clock.advance(60_000);
  await counter.get();
  expect(node.runtime.events.active).toBe(false);
});

it("names partners and subscribers", async () => {
  const { node, diagnostics, inspect } = await rig();
  await node.create(
    service(contract({ id: id("follower"), state: Empty }), {
      partners: { Counter: partner(Counter, "UseExisting") },
      start: (self) => self.observe(self.partners.Counter.subscribe(), () => {}),
    }),
  );
  // The first snapshot may still be on its way.
  await eventually(async () =>
    expect((await inspect()).Subscriptions).toEqual([
      { Path: "/counter", Subscriber: "/follower", Backlog: 0, Lost: 0 },
    ]),
  );
  expect((await diagnostics.inspect({ Path: "/follower" })).Service.Partners).toEqual([
    { Name: "Counter", Contract: Counter.id, Service: "/counter", Remote: false },
  ]);
});

it("describes a running service, and names a path that has none", async () => {
  const { diagnostics } = await rig();
  const { Operations, State } = await diagnostics.describe({ Path: "/Counter/" });
  expect(Operations.map(({ Name }) => Name)).toContain("increment");
  expect(JSON.parse(State).properties.Step).toMatchObject({ minimum: 1 });
  expect((await faultOf(diagnostics.describe({ Path: "/nobody" }))).reason).toContain("/nobody");
});

it("tells a listener each step of a request, and removes one that throws", async () => {
  const { node, counter, logged } = await rig();
  const steps: string[] = [];
  node.runtime.events.listen(({ type, instance }) => instance?.path === "/console/output" || steps.push(type));
  node.runtime.events.listen(() => {
    throw new Error("broken");
  });
  await counter.increment({ By: 1 });
  await faultOf(counter.explode());
  expect(steps).toEqual([
    ...["sent", "queued", "began", "announced", "released", "answered", "heard"],
    ...["sent", "queued", "began", "released", "faulted", "heard"],
  ]);
  expect(logged("error").filter((line) => line.includes("broken"))).toHaveLength(1);
});
