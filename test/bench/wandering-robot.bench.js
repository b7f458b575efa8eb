import { fileURLToPath } from "node:url";
import { createNode, VirtualClock } from "dsshost";
import { SimulatedLaser, SimulatedWebcam } from "dsshost/simulation";
import { rateOf, report } from "./measure.js";

const SECONDS = 60;
const PNG = "b96b3caf-0728-11d3-9d7b-0000f81ef32e";

const clock = new VirtualClock();
const node = await createNode({ clock, seed: 1, log: { verbosity: "warning" } });
await clock.runUntil(node.load(fileURLToPath(new URL("../../manifests/room.manifest.xml", import.meta.url))));
const scans = new Set();
(await node.find(SimulatedLaser)).subscribe().subscribe(({ body }) => scans.add(body.DistanceMeasurements?.[180]));

const speeds = [];
const before = process.cpuUsage();
for (let round = 0; round < 5; round++) {
  const start = performance.now();
  await clock.advance(1000 * SECONDS);
  speeds.push((1000 * SECONDS) / (performance.now() - start));
}
const { user, system } = process.cpuUsage(before);
const byProcessor = Math.round((speeds.length * SECONDS * 1e6) / (user + system));
if (scans.size < 500) throw new Error(`The robot hardly moved: it saw only ${scans.size} distances ahead`);
const [slowest, , median, , fastest] = speeds.sort((a, b) => a - b).map(Math.round);
report(
  "A Pioneer with laser and wander",
  `${median}x real time, rounds ${slowest} to ${fastest}; ${byProcessor}x by processor time`,
  median,
  {
    atLeast: 30,
  },
);

const camera = await node.find(SimulatedWebcam);
const frames = await rateOf(() => camera.queryFrame({ Format: PNG }), { ms: 1000 });
report("Its camera, 320 by 240 as PNG", `${Math.round(frames)} frames/s`, frames);
await clock.runUntil(node.close());
