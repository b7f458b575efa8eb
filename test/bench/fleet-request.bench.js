import assert from "node:assert/strict";
import { fork } from "node:child_process";
import { once } from "node:events";
import { createNode } from "dsshost";
import { ServiceBroker } from "moleculer";
import { HOW_TO_INSTALL, natsServerPath, startServer } from "../fleet/nats-server.js";
import { Adder } from "./adder.js";
import { compareRequests } from "./measure.js";

if (natsServerPath === undefined) {
  console.log(`Skipping requests through NATS. ${HOW_TO_INSTALL}`);
  process.exit(process.env.CI === "true" ? 1 : 0);
}

const server = await startServer();
const peers = ["dsshost", "moleculer"].map((role) =>
  fork(new URL("fleet-peer.js", import.meta.url), [role, server.url]),
);
await Promise.all(peers.map((peer) => once(peer, "message")));
const node = await createNode({ log: { stream: false }, fleet: { servers: server.url, node: "client" } });
const client = await node.find(Adder);
const broker = new ServiceBroker({ nodeID: "client", logger: false, transporter: server.url });
await broker.start();
await broker.waitForServices("adder", 30_000, 100);

const [ours, theirs] = [(body) => client.add(body), (body) => broker.call("adder.add", body)];
for (const add of [ours, theirs]) {
  assert.deepEqual(await add({ A: 1, B: 2 }), { Sum: 3 });
  await assert.rejects(add({ A: "1", B: 2 }));
}

for (const [lanes, atLeast] of [
  [64, 3.5],
  [1, 1],
]) {
  await compareRequests(
    `Request to another process through NATS, ${lanes} in flight`,
    ["dsshost", (i) => ours({ A: i, B: 2 })],
    ["Moleculer", (i) => theirs({ A: i, B: 2 })],
    { lanes, atLeast, rounds: 11 },
  );
}
await Promise.all([node.close(), broker.stop()]);
for (const peer of peers) peer.disconnect();
await server.remove();
