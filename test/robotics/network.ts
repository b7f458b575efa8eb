import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** A network in front of a node, which can go silent without closing anything. */
export async function network(url: string) {
  const sockets: Socket[] = [];
  const server = createServer((near) => {
    const far = connect(Number(new URL(url).port), "127.0.0.1");
    const hangUp = () => [near, far].forEach((socket) => socket.destroy());
    for (const socket of [near, far]) sockets.push(socket.on("error", hangUp));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void (server.close(), sockets.forEach((socket) => socket.destroy())));
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://127.0.0.1:${port}`,
    goSilent: () => sockets.forEach((socket) => socket.pause()),
    /** How many bytes the silence is holding back from the node. */
    heldBack: () => sockets.reduce((sum, socket) => sum + (socket.localPort === port ? socket.readableLength : 0), 0),
    comeBack: () => sockets.forEach((socket) => socket.resume()),
  };
}
