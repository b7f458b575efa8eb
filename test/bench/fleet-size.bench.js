// What an idle fleet costs as it grows. The nodes share this process, and each has its own connection to the server.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { contract, createNode, Directory, partner, service, t } from "dsshost";
import { freePorts, HOW_TO_INSTALL, natsServerPath, startServer } from "../fleet/nats-server.js";
import { report } from "./measure.js";

if (natsServerPath === undefined) {
  console.log(`Skipping the size of a fleet. ${HOW_TO_INSTALL}`);
  process.exit(process.env.CI === "true" ? 1 : 0);
}

/** Four renewals of the default lease. */
const WINDOW_MS = 7000;
const contractNamed = (name) =>
  contract({ id: `http://example.org/2026/12/${name}.html`, state: t.struct("State", {}) });
const Dispatcher = contractNamed("dispatcher");
const parts = ["drive", "bumper", "camera", "battery"].map((name) => service(contractNamed(name), {}));
const pilot = service(contractNamed("pilot"), {
  partners: { Dispatcher: partner(Dispatcher, "UseExisting") },
  start: (self) => self.partners.Dispatcher.get(),
});

const [monitor] = await freePorts(1);
const server = await startServer({ config: `http: "127.0.0.1:${monitor}"` });
const join = (node) => createNode({ log: { stream: false }, fleet: { servers: server.url, node } });
const nodes = [await join("base")];
await nodes[0].create(service(Dispatcher, {}));

async function counters() {
  const { in_msgs, out_msgs, in_bytes, out_bytes, mem } = await (
    await fetch(`http://127.0.0.1:${monitor}/varz`)
  ).json();
  const { user, system } = process.cpuUsage();
  const ticks =
    process.platform === "linux" ? readFileSync(`/proc/${server.pid}/stat`, "utf8").split(" ").slice(13, 15) : [NaN];
  const serverMs = 10 * ticks.reduce((sum, each) => sum + Number(each), 0);
  return { messages: in_msgs + out_msgs, bytes: in_bytes + out_bytes, nodeMs: (user + system) / 1000, serverMs, mem };
}

/** A second's worth. */
async function cost() {
  await sleep(1000);
  const before = await counters();
  await sleep(WINDOW_MS);
  const after = await counters();
  const rates = Object.keys(after).map((name) => [name, ((after[name] - before[name]) * 1000) / WINDOW_MS]);
  return { ...Object.fromEntries(rates), mem: after.mem };
}

const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed);
const perNode = [];
let last;
for (const size of [10, 30, 100]) {
  const [began, heapBefore, added] = [performance.now(), heap(), size - nodes.length];
  while (nodes.length < size) {
    const node = await join(`robot-${nodes.length}`);
    await Promise.all([...parts, pilot].map((each) => node.create(each)));
    nodes.push(node);
  }
  const start = `${((performance.now() - began) / added).toFixed(0)} ms to start, ${((heap() - heapBefore) / added / 1024).toFixed(0)} KiB of heap`;
  const { messages, bytes, nodeMs, serverMs, mem } = (last = await cost());
  perNode.push(messages / size);
  const each = `${(messages / size).toFixed(1)} messages/s, ${(bytes / size).toFixed(0)} B/s, ${(nodeMs / size).toFixed(2)} ms/s of CPU`;
  report(
    `Fleet of ${size}`,
    `each node ${each}, ${start}; server ${serverMs.toFixed(0)} ms/s of CPU, ${(mem / 2 ** 20).toFixed(0)} MiB`,
  );
}
const growth = perNode.at(-1) / perNode[0];
report("Messages for each node, 100 nodes against 10", `${growth.toFixed(2)}x`, growth, { atMost: 1.25 });

const extras = Array.from({ length: 5 }, (_, i) => service(contractNamed(`extra${i}`), {}));
for (const node of nodes) await Promise.all(extras.map((each) => node.create(each)));
const more = await cost();
const extra = (name, digits) => ((more[name] - last[name]) / (extras.length * nodes.length)).toFixed(digits);
report(
  "Each further contract on a node",
  `${extra("messages", 2)} messages/s, ${extra("bytes", 0)} B/s, server ${extra("serverMs", 3)} ms/s of CPU`,
);

const began = performance.now();
const { RecordList } = await nodes[0].client(Directory, "/directory").get();
const others = RecordList.filter(({ Service }) => Service.includes("//robot-")).length;
assert.equal(others, 99 * 10);
report("First listing of the whole fleet", `${others} services in ${(performance.now() - began).toFixed(0)} ms`);
await Promise.all(nodes.map((node) => node.close()));
await server.remove();
