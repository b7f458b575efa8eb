import assert from "node:assert/strict";
import { createNode } from "dsshost";
import { Adder } from "./adder.js";
import { freePort, loopbackBroker, startPeer } from "./link-parts.js";
import { compareRequests } from "./measure.js";

const ports = { server: await freePort(), client: await freePort() };
const [ours, theirs] = await Promise.all([startPeer("dsshost"), startPeer("moleculer", JSON.stringify(ports))]);
const node = await createNode({ log: { stream: false } });
const [tcp, webSocket] = [ours.tcpUrl, ours.url].map((url) => node.client(Adder, `${url}/adder`));
const broker = await loopbackBroker("client", ports);
await broker.start();
await broker.waitForServices("adder", 30_000, 100);

const viaMoleculer = (body) => broker.call("adder.add", body);
for (const add of [(body) => tcp.add(body), (body) => webSocket.add(body), viaMoleculer]) {
  assert.deepEqual(await add({ A: 1, B: 2 }), { Sum: 3 });
  await assert.rejects(add({ A: "1", B: 2 }));
}

for (const [title, client, lanes, goal] of [
  ["TCP", tcp, 64, { atLeast: 6 }],
  ["TCP", tcp, 1, { atLeast: 1.5 }],
  ["WebSocket", webSocket, 64, { rounds: 3 }],
]) {
  await compareRequests(
    `Request to another process over ${title}, ${lanes} in flight`,
    ["dsshost", (i) => client.add({ A: i, B: 2 })],
    ["Moleculer over TCP", (i) => viaMoleculer({ A: i, B: 2 })],
    { lanes, ...goal },
  );
}
await Promise.all([node.close(), broker.stop()]);
ours.stop();
theirs.stop();
