import assert from "node:assert/strict";
import { createNode } from "dsshost";
import { ServiceBroker } from "moleculer";
import { adder, moleculerAdder } from "./adder.js";
import { compare, rateOf } from "./measure.js";

const node = await createNode();
const client = await node.create(adder);
const broker = new ServiceBroker({ logger: false });
broker.createService(moleculerAdder);
await broker.start();

for (const add of [(body) => client.add(body), (body) => broker.call("adder.add", body)]) {
  assert.deepEqual(await add({ A: 1, B: 2 }), { Sum: 3 });
  await assert.rejects(add({ A: "1", B: 2 }));
}

for (const lanes of [1, 64]) {
  await compare(
    `Local request, ${lanes} in flight`,
    ["dsshost", () => rateOf((i) => client.add({ A: i, B: 2 }), { lanes })],
    ["Moleculer", () => rateOf((i) => broker.call("adder.add", { A: i, B: 2 }), { lanes })],
    { atLeast: 2.2 },
  );
}
await Promise.all([node.close(), broker.stop()]);
