import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { Oven } from "../../examples/lab/services/oven.js";
import { faultOf, testNode } from "../support.js";
import { copyOfLab, PASSWORD } from "./support.js";

async function lab(root = copyOfLab(), Password = PASSWORD) {
  const { node, clock, logged } = await testNode({ root });
  await node.load(path.join(root, "lab.manifest.xml"), { parameters: { Password } });
  expect([...logged("error"), ...logged("warning")]).toEqual([]);
  return { node, clock, root, left: node.client(Oven, "/left/oven"), right: node.client(Oven, "/right/oven") };
}

it("a bake holds one oven at its setpoint, and ends with the heater off", async () => {
  const { clock, left, right } = await lab();
  const run = left.bake({ Minutes: 3 });
  await clock.advance(179_000);
  expect(Math.abs((await left.get()).Temperature - 180)).toBeLessThan(8);
  expect(await right.get()).toMatchObject({ Label: "Curing", Temperature: 20 });
  expect((await clock.runUntil(run)).Peak).toBeLessThan(188);
  await clock.advance(600_000);
  expect(await left.get()).toMatchObject({ Label: "Drying", Temperature: 20, Heating: false });
});

it("a bake that is cancelled lets the oven cool", async () => {
  const { clock, left } = await lab();
  const run = left.bake({ Minutes: 40 });
  const fault = faultOf(run);
  await clock.advance(10_000);
  const hot = await left.get();
  expect(hot.Heating).toBe(true);
  run.cancel();
  expect(await fault).toMatchObject({ subcode: "OperationCancelled" });
  await clock.advance(10_000);
  expect((await left.get()).Temperature).toBeLessThan(hot.Temperature);
});

it("a restart keeps each oven's setpoint, and no file holds a reading or the password", async () => {
  const { node, clock, root, left } = await lab();
  const file = path.join(root, "store/left/oven.config.xml");
  await clock.runUntil(left.bake({ Minutes: 1 }));
  expect(existsSync(file)).toBe(false);
  const state = await left.get();
  expect(state.Temperature).toBeGreaterThan(100);
  expect(state.Password).toBe("********");
  await left.replace({ ...state, Setpoint: 120 });
  await clock.runUntil(node.close());
  expect(readFileSync(file, "utf8")).toContain("<Setpoint>120</Setpoint>");
  expect(readFileSync(file, "utf8")).not.toMatch(new RegExp(`Temperature|Heating|${PASSWORD}`));

  const again = await lab(root);
  expect(await again.left.get()).toMatchObject({ Setpoint: 120, Temperature: 20 });
  expect(await again.right.get()).toMatchObject({ Setpoint: 180 });
});

it("a wrong password heats nothing", async () => {
  const { clock, left } = await lab(copyOfLab(), "a-wrong-one");
  expect((await faultOf(left.bake({ Minutes: 1 }))).reason).toContain("The controller refused the password");
  await clock.advance(10_000);
  expect(await left.get()).toMatchObject({ Temperature: 20, Heating: false });
});
