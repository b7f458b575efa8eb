// What watching costs a local request. The bodies are tiny, so this is the worst case.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { createNode, Diagnostics } from "dsshost";
import { adder } from "./adder.js";
import { compare, rateOf, report } from "./measure.js";

const root = mkdtempSync(path.join(tmpdir(), "dsshost-"));

/** A node of its own for each round, which `watch` sets a listener on. */
const rateWith = (watch) => async () => {
  const node = await createNode({ root, log: { stream: false } });
  const finish = await watch(node);
  const client = await node.create(adder);
  let requests = 0;
  const rate = await rateOf((i) => client.add({ A: i, B: requests++ }), { ms: 300 });
  await node.close();
  finish?.(requests);
  return rate;
};

let bytesEach;
const watchers = {
  recording: async (node) => {
    const recording = await node.record("bench.mcap");
    return (requests) => {
      assert.equal(recording.failure, undefined);
      bytesEach = statSync(recording.file).size / requests;
      rmSync(recording.file);
    };
  },
  traced: async (node) => void (await (await node.find(Diagnostics)).trace({})),
  timed: async (node) =>
    void (await (await fetch(`${(await node.listen({ port: 0 })).url}/metrics?timings=true`)).text()),
};

try {
  for (const [name, watch] of Object.entries(watchers)) {
    await compare(`Local request, ${name}`, ["nobody listening", rateWith(() => {})], [name, rateWith(watch)], {
      rounds: 5,
      atMost: name === "recording" ? 15 : undefined,
    });
  }
  report("Recorded for one request", `${Math.round(bytesEach)} bytes`, bytesEach);
} finally {
  rmSync(root, { recursive: true });
}
