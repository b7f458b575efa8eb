// A 100 Hz loop beside the simulated Pioneer, alone and while a viewer fetches the camera and the scene.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { contract, createNode, service, t } from "dsshost";
import { Drive } from "dsshost/contracts";
import { percentile, report } from "./measure.js";

const PERIOD_MS = 10;
const FETCHES_A_SECOND = 15;
const ROUND_MS = 3000;
const ROUNDS = 5;

const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));
const node = await createNode({ root, log: { stream: false } });
const viewer = fork(new URL("viewer.js", import.meta.url));

let lateness = [];
const loop = service(contract({ id: "urn:bench:loop", state: t.struct("LoopState", {}) }), {
  start(self) {
    const origin = performance.now();
    let tick = 1;
    self.every(PERIOD_MS, () => {
      const now = performance.now() - origin;
      // It counts from the first tick that has not run, so a skipped tick makes the next one late by a period more.
      lateness.push(now - tick * PERIOD_MS);
      tick = Math.floor(now / PERIOD_MS) + 1;
    });
  },
});

async function measure(total, during) {
  lateness = [];
  const start = performance.now();
  await Promise.all([sleep(ROUND_MS), during?.()]);
  total.ms += performance.now() - start;
  total.lateness.push(...lateness);
}

try {
  await node.load("pioneer");
  await node.client(Drive, "/pioneer/drive").setDrivePower({ LeftWheelPower: 0.2, RightWheelPower: -0.2 });
  await node.create(loop);
  const { url } = await node.listen({ port: 0 });
  const requests = ["/pioneer/camera?format=png", "/simulationengine"].map((each) => ({ url: url + each }));
  const watch = async () => {
    viewer.send({ requests, rate: FETCHES_A_SECOND, ms: ROUND_MS });
    await once(viewer, "message");
  };
  await watch();
  const [alone, watched] = [0, 1].map(() => ({ ms: 0, lateness: [] }));
  for (let round = 0; round < ROUNDS; round++) {
    await measure(alone);
    await measure(watched, watch);
  }
  const show = (title, unit, of, goal) => {
    const [a, b] = [of(watched), of(alone)];
    const text = `watched ${a.toFixed(2)}${unit}, alone ${b.toFixed(2)}${unit}: ${(a / b).toFixed(3)}x`;
    report(title, text, a / b, goal);
  };
  show("Ticks of a 100 Hz loop", "/s", ({ ms, lateness }) => (1000 * lateness.length) / ms, { atLeast: 0.99 });
  show("Its lateness at the 99th percentile", " ms", ({ lateness }) => percentile(lateness, 0.99), { atMost: 3 });
} finally {
  viewer.disconnect();
  await node.close();
  rmSync(root, { recursive: true });
}
