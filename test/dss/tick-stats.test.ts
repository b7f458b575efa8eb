import { contract, Diagnostics, op, service, t } from "dsshost";
import { expect, test } from "vitest";
import { testNode } from "../support.js";

const Loop = contract({
  id: "urn:test:loop",
  state: t.struct("LoopState", {}),
  operations: { hold: op.update(t.struct("HoldRequest", { Ms: t.int() })) },
});

test("a loop keeps to its schedule after a delay, and its lateness and missed ticks are shown", async () => {
  const { node, clock } = await testNode();
  const times: number[] = [];
  const loop = await node.create(
    service(Loop, {
      path: "/loop",
      start: (self) => void self.every(10, (self) => times.push(self.elapsed())),
      handlers: { hold: (self, { Ms }) => self.sleep(Ms) },
    }),
  );
  const diagnostics = node.client(Diagnostics, "/diagnostics");
  await clock.advance(25);
  expect((await diagnostics.inspect({ Path: "/loop" })).Loops).toEqual([
    { Period: 10, Ticks: 2, Missed: 0, MeanLateness: 0, LongestLateness: 0 },
  ]);
  await Promise.all([loop.hold({ Ms: 30 }), clock.advance(50)]);
  expect(times).toEqual([10, 20, 55, 60, 70]);
  expect(await diagnostics.inspect({ Path: "/loop" })).toMatchObject({
    Service: { MissedTicks: 2 },
    Loops: [{ Period: 10, Ticks: 5, Missed: 2, MeanLateness: 5, LongestLateness: 25 }],
  });
  const metrics = await (await fetch(`${(await node.listen({ port: 0 })).url}/metrics`)).text();
  const labels = 'service="/loop",period_seconds="0.01"';
  expect(metrics.split("\n")).toEqual(
    expect.arrayContaining([
      `dsshost_ticks_missed_total{${labels}} 2`,
      `dsshost_tick_lateness_seconds_bucket{${labels},le="0.02"} 4`,
      `dsshost_tick_lateness_seconds_bucket{${labels},le="0.05"} 5`,
      `dsshost_tick_lateness_seconds_sum{${labels}} 0.025`,
    ]),
  );
});

test("a service that computes its periods keeps the figures of only a few", async () => {
  const { node } = await testNode();
  await node.create(
    service(Loop, {
      path: "/loop",
      start(self) {
        for (let ms = 1; ms <= 100; ms++) self.every(ms, () => {}).cancel();
      },
      handlers: { hold() {} },
    }),
  );
  const { Loops } = await node.client(Diagnostics, "/diagnostics").inspect({ Path: "/loop" });
  expect([Loops.length, Loops[0]!.Period, Loops.at(-1)!.Period]).toEqual([16, 1, 100]);
});
