import { once } from "node:events";
import net from "node:net";
import type { NodeOptions } from "dsshost";
import { connect, type ConnectOptions } from "dsshost/client";
import { onTestFinished } from "vitest";
import { HostNode } from "../../runtime/node/node.js";
import { scratchFolder } from "../support.js";
import probeService from "./services/probe.js";

/** A silent node on real time, which sockets need, closed after the test. */
export async function realNode(options: NodeOptions = {}) {
  const defaults = { services: [probeService], log: { stream: false }, stopTimeout: 50 } as const;
  const node = await HostNode.start({ ...defaults, ...options, root: options.root ?? scratchFolder() });
  onTestFinished(() => node.close());
  return node;
}

export async function listeningNode(options: NodeOptions = {}, ports = { port: 0, tcpPort: 0 }) {
  const node = await realNode(options);
  const { url, tcpUrl } = await node.listen(ports);
  return { node, url, tcpUrl: tcpUrl!, ports: { port: portOf(url), tcpPort: portOf(tcpUrl!) } };
}

export const portOf = (url: string) => Number(new URL(url).port);

export const logOf = (node: HostNode) => node.log.entries.map((entry) => entry.Message).join("\n");

/** Collects what a stream gives, and how it ends. */
export function record(stream) {
  const heard = [];
  const ended = new Promise((resolve) => {
    const subscription = stream.subscribe({ next: (each) => heard.push(each), error: resolve, complete: resolve });
    onTestFinished(() => subscription.unsubscribe());
  });
  return { heard, ended, ops: () => heard.map(({ op }) => op) };
}

/** A loopback server that hands over each socket, and is closed with them after the test. */
export async function rawServer(onSocket: (socket: net.Socket) => void, port = 0) {
  const sockets: net.Socket[] = [];
  const server = net.createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    onSocket(socket);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise<void>((resolve) => server.close(() => resolve()));
  };
  onTestFinished(close);
  return { port: (server.address() as net.AddressInfo).port, sockets, close };
}

/** Holds a port for a node that is yet to start, and turns away whoever comes meanwhile. */
export const absentNode = (port = 0) => rawServer((socket) => socket.resetAndDestroy(), port);

/** A connection that is closed after the test. */
export async function connected(url: string, options?: ConnectOptions) {
  const connection = await connect(url, options);
  onTestFinished(() => connection.close());
  return connection;
}
