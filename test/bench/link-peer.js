// The other process of the link benchmarks. It tells its parent where it listens, and ends when its parent does.
import { once } from "node:events";
import net from "node:net";
import { createNode } from "dsshost";
import { adder, moleculerAdder } from "./adder.js";
import { camera, FRAME_BYTES, loopbackBroker } from "./link-parts.js";

const roles = {
  async dsshost() {
    const node = await createNode({ log: { stream: false } });
    await Promise.all([node.create(adder), node.create(camera)]);
    return node.listen({ port: 0, tcpPort: 0 });
  },
  async moleculer(ports) {
    const broker = await loopbackBroker("server", JSON.parse(ports));
    broker.createService(moleculerAdder);
    await broker.start();
    return {};
  },
  // For each byte that it is sent, one frame behind four bytes of length.
  async bare() {
    const frame = Buffer.alloc(4 + FRAME_BYTES, 7);
    frame.writeUInt32BE(FRAME_BYTES);
    const server = net.createServer({ noDelay: true }, (socket) => {
      socket.on("data", (asked) => asked.forEach(() => socket.write(frame))).on("error", () => {});
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    return { port: server.address().port };
  },
};

process.on("disconnect", () => process.exit());
process.send(await roles[process.argv[2]](process.argv[3]));
