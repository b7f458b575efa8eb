// What both processes of the link benchmarks need.
import { fork } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import { contract, op, service, t } from "dsshost";

export const FRAME_BYTES = 2 ** 20;

export const Camera = contract({
  id: "http://example.org/2026/12/camera.html",
  state: t.struct("CameraState", {}),
  operations: {
    shoot: op.submit(t.struct("ShootRequest", {})),
    frame: op.event(t.struct("Frame", { Pixels: t.bytes() })),
  },
});

export const camera = service(Camera, {
  locals: () => ({ Pixels: new Uint8Array(FRAME_BYTES).fill(7) }),
  handlers: { shoot: (self) => self.notify("frame", self.locals) },
});

export async function startPeer(...args) {
  const child = fork(new URL("link-peer.js", import.meta.url), args);
  const [where] = await once(child, "message");
  return { ...where, stop: () => child.disconnect() };
}

export async function freePort() {
  const server = net.createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Left alone, Moleculer's TCP transporter multicasts, and listens on and dials the machine's other addresses. */
export async function loopbackBroker(nodeID, ports, ServiceBroker) {
  ServiceBroker ??= (await import("moleculer")).ServiceBroker;
  const urls = Object.entries(ports).map(([id, port]) => `127.0.0.1:${port}/${id}`);
  const options = { udpDiscovery: false, urls, port: ports[nodeID], gossipPeriod: 1 };
  const broker = new ServiceBroker({ nodeID, logger: false, transporter: { type: "TCP", options } });
  broker.transit.tx.getNodeAddress = () => "127.0.0.1";
  const { listen } = net.Server.prototype;
  net.Server.prototype.listen = function (where, ...rest) {
    return listen.call(this, { ...(typeof where === "object" ? where : { port: where }), host: "127.0.0.1" }, ...rest);
  };
  return broker;
}
