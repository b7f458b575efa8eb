import { threadId } from "node:worker_threads";
import { Directory } from "dsshost";
import { expect, it } from "vitest";
import { eventually, faultOf } from "../support.js";
import cruncherService, { Cruncher } from "../link/services/cruncher.js";
import { unexported } from "../link/services/unexported.js";
import { logOf, realNode, record } from "../link/support.js";

it("a crashed worker restarts from its saved state until the budget is spent", async () => {
  const node = await realNode({ stopTimeout: 5000 });
  const cruncher = await node.create(cruncherService);
  const feed = record(cruncher.subscribe());
  await eventually(() => expect(feed.heard).toHaveLength(1));
  const threads = new Set([threadId, (await cruncher.add()).Thread]);
  const snapshots = () => feed.heard.filter(({ op }) => op === "replace").map(({ body }) => body.Count);

  const interrupted = await faultOf(cruncher.exit());
  expect(interrupted).toMatchObject({ subcode: "OperationCancelled", reason: expect.stringContaining("code 3") });
  await eventually(() => expect(snapshots()).toEqual([0, 1]));
  threads.add((await cruncher.add()).Thread);

  await cruncher.throwLater().catch(() => {});
  await eventually(() => expect(logOf(node)).toContain("Nobody catches this. Restarting"));
  const afterRestart = await cruncher.add();
  expect([afterRestart.Count, threads.add(afterRestart.Thread).size]).toEqual([3, 4]);
  await eventually(() => expect(feed.ops().filter((op) => op === "gap")).toHaveLength(2));

  await faultOf(cruncher.exit());
  expect(await feed.ended).toMatchObject({ reason: expect.stringContaining("kept failing") });
  expect((await faultOf(cruncher.get())).subcode).toBe("DestinationUnreachable");
  await eventually(() => expect(node.runtime.watchdog.pending).toBe(0));
});

it("an endless loop in a worker stalls neither the node nor its shutdown", async () => {
  const node = await realNode();
  const cruncher = await node.create(cruncherService);
  const spinning = faultOf(cruncher.spin());
  await eventually(() => expect(logOf(node)).toContain("Spinning"));
  expect((await node.client(Directory, "/directory").query({ Contract: Cruncher.id })).RecordList).toHaveLength(1);
  expect((await faultOf(cruncher.get({}, { timeout: 20 }))).subcode).toBe("ResponseTimeout");
  await node.close();
  expect((await spinning).subcode).toMatch(/OperationCancelled|DestinationUnreachable/);
  expect(node.runtime.watchdog.pending).toBe(0);
});

it("a service that no module exports cannot go to a worker, and is told so", async () => {
  const node = await realNode();
  const fault = await faultOf(node.create(unexported()));
  expect(fault.reason).toMatch(/loads its service anew, and could not: .*unexported.js does not export it/);
});
