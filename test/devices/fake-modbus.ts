/** A Modbus TCP server whose answers a test can hold back or damage. The slow tests use real servers. */
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { createNode, type NodeOptions } from "dsshost";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../support.js";

/** A silent node on the real clock, which sockets need. */
export async function realNode(options: NodeOptions = {}) {
  const node = await createNode({ log: { stream: false }, root: scratchFolder(), ...options });
  onTestFinished(() => node.close());
  return node;
}

/** A loopback server that ends with the test. */
export async function serve(onSocket: (socket: Socket) => void) {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    onSocket(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const stop = () => (server.close(), sockets.forEach((socket) => socket.destroy()));
  onTestFinished(stop);
  return { port, url: `tcp://127.0.0.1:${port}`, sockets, stop, resume: () => server.listen(port, "127.0.0.1") };
}

export async function fakeModbus() {
  const fake = {
    registers: Buffer.alloc(2 * 300),
    requests: [] as { unit: number; code: number; address: number }[],
    writes: () => fake.requests.filter(({ code }) => code > 4),
    /** Stands between the server and the wire. */
    answer: (frame: Buffer, send: (bytes: Buffer) => void) => send(frame),
  };
  function pduFor(request: Buffer) {
    const [code, address, count] = [request[7]!, request.readUInt16BE(8), request.readUInt16BE(10)];
    fake.requests.push({ unit: request[6]!, code, address });
    if (address >= 300) return Buffer.of(code | 0x80, 2);
    if (code <= 4) return Buffer.of(code, 2 * count, ...fake.registers.subarray(2 * address, 2 * (address + count)));
    request.copy(fake.registers, 2 * address, code === 6 ? 10 : 13);
    return request.subarray(7, 12);
  }
  const server = await serve((socket) =>
    socket.on("data", (request: Buffer) => {
      const pdu = pduFor(request);
      const frame = Buffer.of(...request.subarray(0, 5), pdu.length + 1, request[6]!, ...pdu);
      fake.answer(frame, (bytes) => socket.write(bytes));
    }),
  );
  return Object.assign(fake, server);
}
