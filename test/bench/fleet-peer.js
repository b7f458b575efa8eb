// The other process of the benchmark of requests through NATS. It ends when its parent does.
import { createNode } from "dsshost";
import { ServiceBroker } from "moleculer";
import { adder, moleculerAdder } from "./adder.js";

const [role, servers] = process.argv.slice(2);
process.on("disconnect", () => process.exit());
if (role === "dsshost") {
  await (await createNode({ log: { stream: false }, fleet: { servers, node: "server" } })).create(adder);
} else {
  const broker = new ServiceBroker({ nodeID: "server", logger: false, transporter: servers });
  broker.createService(moleculerAdder);
  await broker.start();
}
process.send("ready");
