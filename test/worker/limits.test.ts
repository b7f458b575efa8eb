import { existsSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { logOf, realNode } from "../link/support.js";
import { eventually, faultOf, scratchFolder } from "../support.js";
import gateInWorker from "./services/gate-in-worker.js";

async function gated() {
  const node = await realNode();
  const gate: any = await node.create(gateInWorker);
  return { node, gate, Path: path.join(scratchFolder(), "signal") };
}

it("cancelled requests do not pile up before a blocked worker, and a stop still gets in", async () => {
  const { node, gate, Path } = await gated();
  const blocking = gate.block({ Path });
  await eventually(() => expect(logOf(node)).toContain("Blocking"));
  const upload = { Data: new Uint8Array(24 * 2 ** 20) };
  const reasons: string[] = [];
  for (let i = 0; i < 4; i++) {
    const controller = new AbortController();
    const fault = faultOf(gate.put(upload, { signal: controller.signal }));
    for (let turn = 0; turn < 3; turn++) await setImmediate();
    controller.abort();
    reasons.push((await fault).reason);
  }
  const halting = gate.halt();
  await setImmediate();
  writeFileSync(Path, "");
  expect(reasons.map((reason) => reason.includes("has left 72 MiB unread"))).toEqual([false, false, false, true]);
  await Promise.all([blocking, halting]);
  await gate.put(upload);
  expect(await gate.get()).toEqual({ Halts: 1 });
});

it("a worker drops the log lines that its node cannot read in time, and the node says how many", async () => {
  const { node, gate, Path } = await gated();
  const flooding = gate.flood({ Path });
  await setImmediate();
  // The node reads nothing while the worker logs.
  for (const end = Date.now() + 5000; !existsSync(Path) && Date.now() < end;);
  await flooding;
  await eventually(() => expect(logOf(node)).toMatch(/The log dropped \d+ lines, as the worker thread wrote too fast/));
});
