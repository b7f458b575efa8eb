// One node of the soak. It answers each message from run.js with its books.
import { createNode } from "dsshost";
import { applyLoad, books } from "./load.js";
import { camera, echo, relay, tally } from "./services.js";

const { me, others, root } = JSON.parse(process.argv[2]);
const portOf = (url) => Number(new URL(url).port);

const node = await createNode({ root, log: { stream: false } });
const counter = await node.create(tally);
await node.create(echo);
await node.create(camera, { path: "/camera" });
await node.listen({ port: portOf(me.url), tcpPort: portOf(me.tcpUrl) });
await node.create(relay, { partners: { Next: `${others[0].tcpUrl}/echo` } });

const stop = new AbortController();
const load = applyLoad(node, others, stop.signal);

process.on("message", async (message) => {
  if (message === "stop") {
    stop.abort();
    await load;
  }
  globalThis.gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  process.send({ ...books, heapUsed, arrayBuffers, rss, count: (await counter.get()).Count });
});
process.on("disconnect", () => process.exit());
process.send("ready");
