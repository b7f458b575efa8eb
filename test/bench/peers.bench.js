// Requests against other systems, with latencies. They are installed into peers/ on the first run.
import assert from "node:assert/strict";
import { execSync, fork } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import path from "node:path";
import { createNode } from "dsshost";
import { startServer } from "../fleet/nats-server.js";
import { adder, Adder, moleculerAdder } from "./adder.js";
import { freePort, loopbackBroker } from "./link-parts.js";
import { compare, compareRequests, rateOf } from "./measure.js";

const cwd = path.join(import.meta.dirname, "peers");
if (!existsSync(path.join(cwd, "node_modules"))) {
  execSync("npm install --ignore-scripts --no-package-lock --no-audit --no-fund --loglevel=error", { cwd });
}
const { contendersWith, ServiceBroker } = await import("./peers/contenders.js");
const contenders = contendersWith({ loopbackBroker, moleculerAdder });
const nodeIn = (at, node) => createNode({ log: { stream: false }, fleet: { servers: at.nats, node } });

async function serve(name, at) {
  process.on("disconnect", () => process.exit());
  if (name !== "dsshost") return contenders[name].serve(at);
  const node = await nodeIn(at, "server");
  await node.create(adder);
  await node.listen({ port: 0, tcpPort: at.dsshost });
}

async function started(name, at) {
  const child = fork(import.meta.filename, [name, JSON.stringify(at)]);
  await once(child, "message");
  return child;
}

async function measure(nats) {
  const [server, client, zeromq, grpc, dsshost] = await Promise.all([1, 2, 3, 4, 5].map(freePort));
  const at = { nats, moleculer: { server, client }, zeromq, grpc, dsshost };
  await started("dsshost", at);
  const node = await nodeIn(at, "client");

  const local = await (await createNode()).create(adder);
  const broker = new ServiceBroker({ logger: false });
  broker.createService(moleculerAdder);
  await broker.start();
  await compare(
    "Local request",
    ["dsshost", () => rateOf((i) => local.add({ A: i, B: 2 }))],
    ["Moleculer 0.15", () => rateOf((i) => broker.call("adder.add", { A: i, B: 2 }))],
    { rounds: 5 },
  );

  for (const [name, contender] of Object.entries(contenders)) {
    const child = await started(name, at);
    const theirs = await contender.connect(at);
    const origin = contender.isThroughNats ? "dssp.nats://server" : `dssp.tcp://127.0.0.1:${dsshost}`;
    const ours = node.client(Adder, `${origin}/adder`);
    for (const add of [(body) => ours.add(body), theirs]) assert.deepEqual(await add({ A: 1, B: 2 }), { Sum: 3 });
    for (const lanes of [1, 64]) {
      await compareRequests(
        `Request through ${contender.isThroughNats ? "NATS" : "TCP"}, ${lanes} in flight`,
        ["dsshost", (i) => ours.add({ A: i, B: 2 })],
        [name, (i) => theirs({ A: i, B: 2 })],
        { lanes, rounds: 5 },
      );
    }
    child.disconnect();
  }
}

if (process.send !== undefined) {
  await serve(process.argv[2], JSON.parse(process.argv[3]));
  process.send("ready");
} else {
  const server = await startServer();
  await measure(server.url).finally(() => server.remove());
  // The peers' clients would keep the process alive.
  process.exit();
}
