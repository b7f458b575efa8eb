import { VirtualClock } from "dsshost";
import { expect, test } from "vitest";
import { heaterService, ovenService } from "../dss/heater.js";
import { entriesOf, replayed } from "../record/support.js";
import { faultOf, testNode } from "../support.js";

const never = new Promise<void>(() => {});

const oven = ovenService({
  lockTimeout: 5000,
  start(self) {
    self.spawn(() => never);
    self.spawn(async (self) => {
      try {
        for await (const _ of self.partners.Heater.subscribe()) await self.partners.Heater.watch();
      } finally {
        await self.port.note({ Text: "unwound" });
        await self.partners.Heater.set({ To: "finally" });
      }
    });
  },
  work: (self) => self.defer(never),
  stop: (self) => self.partners.Heater.set({ To: `stop saw ${self.state.Note}` }),
});

test.each([1, 2])(
  "restarts, a failure and a drop that all wait for tasks replay with no difference (seed %i)",
  async (seed) => {
    const clock = new VirtualClock({ seed });
    const { node } = await testNode({ clock });
    const effects: string[] = [];
    const heater = heaterService(effects, { failSafe: true });
    const { file } = await node.record("oven.mcap");
    await clock.runUntil(node.create(heater));
    const client = await clock.runUntil(node.create(oven));
    for (let crashes = 0; crashes < 6; crashes++) {
      await clock.advance(3000);
      await clock.runUntil(client.crash());
    }
    await clock.advance(11_000);
    await clock.runUntil(Promise.all([faultOf(client.work()), client.drop()]));
    await clock.runUntil(node.close());

    expect(effects.filter((effect) => effect === "stop saw unwound")).toHaveLength(7);
    expect((await entriesOf(file)).some((entry) => entry.for === "retry")).toBe(true);
    expect((await replayed(file, "/oven", oven)).report).toBeUndefined();
    expect((await replayed(file, "/heater", heater)).report).toBeUndefined();
  },
);
