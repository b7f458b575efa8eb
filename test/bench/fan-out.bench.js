// One publisher and 100 subscribers. Each of ours gets its own copy; Moleculer's share one object.
import assert from "node:assert/strict";
import { createNode } from "dsshost";
import { ServiceBroker } from "moleculer";
import { adder } from "./adder.js";
import { compare, rateOf } from "./measure.js";

const SUBSCRIBERS = 100;
const heard = { dsshost: 0, moleculer: 0 };
const sent = { dsshost: 0, moleculer: 0 };

const node = await createNode();
const client = await node.create(adder);
const broker = new ServiceBroker({ logger: false });
for (let i = 0; i < SUBSCRIBERS; i++) {
  client.subscribe().subscribe(({ op, body }) => op === "add" && (heard.dsshost += body.B));
  broker.createService({
    name: `listener${i}`,
    events: { added: (context) => void (heard.moleculer += context.params.B) },
  });
}
await broker.start();

await compare(
  `One publisher, ${SUBSCRIBERS} local subscribers`,
  ["dsshost", () => rateOf((i) => (sent.dsshost++, client.add({ A: i, B: 1 })))],
  ["Moleculer", () => rateOf((i) => (sent.moleculer++, broker.broadcast("added", { A: i, B: 1 })))],
  { atLeast: 2 },
);
await Promise.all([node.close(), broker.stop()]);
assert.deepEqual(heard, { dsshost: sent.dsshost * SUBSCRIBERS, moleculer: sent.moleculer * SUBSCRIBERS });
