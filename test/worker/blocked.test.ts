import { expect, it } from "vitest";
import { logOf } from "../link/support.js";
import { eventually, faultOf } from "../support.js";
import pilotInWorker from "./services/pilot-in-worker.js";
import strictPilot from "./services/strict-pilot-in-worker.js";
import { healthAt, piloted } from "./support.js";

it("a silent worker is blocked while a request waits, and until it responds again", async () => {
  const { node, pilot, logged } = await piloted(pilotInWorker);
  const computing = pilot.compute({ Ms: 4000 });
  await logged("Computing");
  const { clock } = node.runtime;
  const began = clock.elapsed();
  await eventually(() => expect(clock.elapsed() - began).toBeGreaterThan(2500));
  expect(healthAt(node).health).toBe("ok");
  const waiting = pilot.get();
  await eventually(() => expect(healthAt(node).health).toBe("blocked"));
  expect(healthAt(node).reason).toMatch(/does not respond.*requests wait/);
  expect(clock.elapsed() - healthAt(node).at).toBeGreaterThanOrEqual(2000);
  await Promise.all([computing, waiting]);
  await eventually(() => expect(healthAt(node).health).toBe("ok"));
});

it("lockTimeout restarts a worker that spins, even with no request, or whose task keeps the lock", async () => {
  const { node, pilot, logged } = await piloted(strictPilot);
  await pilot.computeSoon({ Ms: 600_000 });
  await logged("did not respond for longer than the lockTimeout of 0.4 s. Restarting");
  expect((await faultOf(pilot.hang())).subcode).toBe("OperationCancelled");
  expect(logOf(node)).toContain("hang failed: it held the lock for longer than the lockTimeout of 0.4 s. Restarting");
  await pilot.get();
  expect(healthAt(node).health).not.toMatch(/blocked|restarting/);
});
