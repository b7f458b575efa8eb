// One node of the soak. It answers each message from run.js with its books.
import { createNode } from "dsshost";
import { actuatorOf, pilotOf } from "./actuation.js";
import { openLog } from "./effects.js";
import { applyLoad, books } from "./load.js";
import { camera, echo, relay, tally } from "./services.js";

const { me, others, root } = JSON.parse(process.argv[2]);
const portOf = (url) => Number(new URL(url).port);

const node = await createNode({ root, log: { stream: false } });
const counter = await node.create(tally);
await node.create(echo);
await node.create(camera, { path: "/camera" });
const log = openLog(root);
await node.create(actuatorOf(me.name, log));
await node.listen({ port: portOf(me.url), tcpPort: portOf(me.tcpUrl) });
await node.create(relay, { partners: { Next: `${others[0].tcpUrl}/echo` } });

const remote = others.flatMap(({ url, tcpUrl }) => [
  ["websocket", `${url}/actuator`],
  ["tcp", `${tcpUrl}/actuator`],
]);
const pilotService = pilotOf(me.name, [["local", "/actuator"], ...remote], log);
let pilot = await node.create(pilotService);

const stop = new AbortController();
const load = applyLoad(node, others, stop.signal);

process.on("message", async (message) => {
  // A pilot that has used up its quick restarts refuses, until it is tried again.
  if (message === "crash") await pilot.crash({}).catch(() => {});
  if (message === "drop") {
    await pilot.drop();
    pilot = await node.create(pilotService);
  }
  if (message === "stop") {
    await pilot.drop();
    stop.abort();
    await load;
  }
  globalThis.gc();
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  process.send({ ...books, heapUsed, arrayBuffers, rss, count: (await counter.get()).Count });
});
process.on("disconnect", () => process.exit());
process.send("ready");
