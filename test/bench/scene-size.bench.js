// What a scene of ten times the size costs. Linear growth is 10x, and quadratic would be 100x.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { createNode, VirtualClock } from "dsshost";
import { entity, shape, simulationEngine } from "dsshost/simulation";
import { report } from "./measure.js";

const [SMALL, LARGE] = [150, 1500];
const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));
const node = await createNode({ clock: new VirtualClock(), root });

/** A third are loose boxes, a third hang on joints, and a third are welded to one parent. */
function sceneOf(count) {
  const boxes = (kind, Y, more) =>
    Array.from({ length: count / 3 }, (_, n) => {
      const pose = { Position: { X: n % 25, Y, Z: Math.floor(n / 25) } };
      return entity({ name: `${kind} ${n}`, pose, shapes: [shape.box(0.5, 0.5, 0.5)], ...more });
    });
  return [
    entity({ name: "Ground", shapes: [shape.ground()], children: boxes("Welded", 5, {}) }),
    ...boxes("Loose", 0.3, { mass: 1 }),
    ...boxes("Hung", 3, { mass: 1, joints: [{ Kind: "Revolute", Anchor: { X: 0.1 } }] }),
  ].flat();
}

async function measure(count) {
  const times = {};
  const time = async (name, work) => {
    globalThis.gc();
    const start = performance.now();
    const result = await work();
    times[name] = performance.now() - start;
    return result;
  };
  const options = { stateFile: `${count}.xml` };
  const first = await node.create(simulationEngine, options);
  await time("insert", () => first.insertEntities({ Entities: sceneOf(count) }));
  await first.saveScene({});
  await first.drop();
  const engine = await time("load", () => node.create(simulationEngine, options));
  await time("step 20 times", () => engine.step({ Steps: 20 }));
  await time("save", () => engine.saveScene({}));
  assert.equal((await engine.queryStatus({})).Entities, count + 1);
  await time("clear", () => engine.replace({}));
  await engine.drop();
  rmSync(path.join(root, options.stateFile));
  return times;
}

const rounds = [];
for (let round = 0; round < 3; round++) rounds.push([await measure(SMALL), await measure(LARGE)]);
for (const name of Object.keys(rounds[0][0])) {
  const [small, large] = [0, 1].map((size) => Math.min(...rounds.map((round) => round[size][name])));
  const text = `${SMALL} entities ${small.toFixed(0)} ms, ${LARGE} entities ${large.toFixed(0)} ms: ${(large / small).toFixed(1)}x`;
  report(`Scenes, ${name}`, text, large / small, { atMost: 20 });
}
await node.close();
rmSync(root, { recursive: true });
