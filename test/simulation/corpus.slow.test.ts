import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { pose, vec } from "dsshost/simulation";
import { describe, expect, it } from "vitest";
import { corpus, noCorpus } from "../corpus.js";
import { scratchFolder } from "../support.js";
import { openScene } from "./support.js";

const scenes = !corpus
  ? []
  : readdirSync(corpus, { recursive: true, encoding: "utf8" }).filter(
      (name) => /\.xml$/i.test(name) && readFileSync(path.join(corpus, name), "utf8").includes("<SimulationState"),
    );

describe.skipIf(noCorpus)("scenes that the original saved", () => {
  it.each(scenes)("%s loads, runs for 10 s, saves and reloads", async (name) => {
    const file = path.join(scratchFolder(), "scene.xml");
    writeFileSync(file, readFileSync(path.join(corpus!, name)));
    const { engine, world, run, logged } = await openScene(file);
    expect(logged("error")).toEqual([]);
    const starts = new Map([...world.entities].map((each) => [each, each.pose.Position]));
    let fastest = 0;
    run(10, () => {
      for (const { body } of world.entities) if (body?.isAwake) fastest = Math.max(fastest, vec.length(body.velocity));
    });
    // The scenes were saved at rest. Those on terrain that is not there settle on flat ground.
    expect(fastest).toBeLessThan(2);
    for (const [{ name, body, pose: now }, start] of starts) {
      expect(vec.length(vec.sub(now.Position, start)), name).toBeLessThan(0.5);
      if (body?.motion === "dynamic") expect(body.centerOfMass.Y, name).toBeGreaterThan(0);
    }
    await engine.saveScene({});
    const again = await openScene(file);
    expect(again.logged("error")).toEqual([]);
    expect((await again.engine.get()).SerializedEntities).toEqual((await engine.get()).SerializedEntities);
    for (const each of world.entities) expect(pose.near(again.find(each.name).pose, each.pose, 1e-4)).toBe(true);
  });
});
