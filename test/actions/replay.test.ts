import { contract, partner, service, t, VirtualClock } from "dsshost";
import { expect, test } from "vitest";
import { entriesOf, replayed } from "../record/support.js";
import { testNode } from "../support.js";
import { heater, Oven, ovenWith } from "./oven.js";

const oven = ovenWith({ whenBusy: "preempt", persist: "onChange" });
const cookWith = (offset: number) =>
  service(contract({ id: "urn:test:cook", state: t.struct("CookState", { Step: t.int() }) }), {
    partners: { Oven: partner(Oven, "UseExisting") },
    start: (self) =>
      self.spawn(async (self) => {
        const run = self.partners.Oven.bake({ Steps: 9, StepMs: 100 });
        self.observe(run.progress, (self, { Step }) => (self.state.Step = Step + offset) === 2 && run.cancel());
        await run.catch(() => self.partners.Oven.bake({ Steps: 1, StepMs: 100 }));
      }),
  });

test.each([1, 2, 3])("actions that end in every way replay, as does their caller (seed %i)", async (seed) => {
  const clock = new VirtualClock({ seed });
  const { node } = await testNode({ clock });
  const { file } = await node.record("oven.mcap");
  await clock.runUntil(node.create(heater));
  const client = await clock.runUntil(node.create(oven, { stateFile: "oven.xml" }));
  await clock.runUntil(node.create(cookWith(0)));
  await clock.advance(1000);
  for (const next of [() => {}, () => client.stop(), () => node.close()]) {
    client.bake({ Steps: 9, StepMs: 100 }).catch(() => {});
    await clock.advance(250);
    await clock.runUntil(Promise.resolve(next()));
  }
  const kinds = (await entriesOf(file)).map(({ kind }) => kind);
  expect(kinds.filter((kind) => kind === "abandon")).toHaveLength(4);
  expect(kinds.filter((kind) => kind === "progress")).toHaveLength(4);
  expect((await replayed(file, "/oven", oven)).report).toBeUndefined();
  expect((await replayed(file, "/cook", cookWith(0))).report).toBeUndefined();
  if (seed === 1) expect((await replayed(file, "/cook", cookWith(1))).report).toBeDefined();
});
