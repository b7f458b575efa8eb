// The shipped swerve routine, headless on the virtual clock, against the time that it would really take.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { createNode, VirtualClock } from "dsshost";
import { autonomousRoutine } from "dsshost/swerve";
import { report } from "./measure.js";

const manifest = path.resolve(import.meta.dirname, "../../manifests/swerve/swerve.manifest.xml");
const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));

async function match() {
  const clock = new VirtualClock();
  const node = await createNode({ root, clock, seed: 1, log: { stream: false } });
  await clock.runUntil(node.load(manifest));
  const routine = await node.find(autonomousRoutine.contract);
  const start = performance.now();
  let state;
  while ((state = await routine.get()).Status === "Running") await clock.advance(100);
  const pace = (1000 * state.Seconds) / (performance.now() - start);
  await clock.runUntil(node.close());
  if (state.Status !== "Finished") throw new Error(`The routine ended as ${state.Status}: ${state.Reason}`);
  return { pace, score: `${state.Hits} of ${state.Shots} in ${state.Seconds.toFixed(2)} s` };
}

const matches = [];
for (let i = 0; i < 5; i++) matches.push(await match());
rmSync(root, { recursive: true });
const scores = new Set(matches.map(({ score }) => score));
if (scores.size > 1) throw new Error(`One seed gave different matches: ${[...scores].join("; ")}`);
const [{ pace: cold, score }] = matches;
const median = matches.map(({ pace }) => pace).sort((a, b) => a - b)[2];
const text = `${score}, at ${median.toFixed(1)}x real time, and ${cold.toFixed(1)}x in a cold process`;
report("Swerve routine, headless", text, Math.min(median, cold), { atLeast: 10 });
