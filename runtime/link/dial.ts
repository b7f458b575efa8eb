/** Opens a channel to a URL. Node's modules are loaded at run time, so that this file can be bundled for a browser. */
import type { IncomingMessage } from "node:http";
import type * as Ws from "ws";
import { inNode } from "../data/compile.js";
import { Fault } from "../dss/contract/fault.js";
import type { Channel, Dial } from "./channel.js";
import { clause, LIMIT, PROTOCOL } from "./protocol.js";
import { SocketChannel } from "./socket-channel.js";
import { MAX_MESSAGE, WebSocketChannel, type WebSocketLike } from "./websocket-channel.js";

/** How to reach one other node. These options are never used for another node. */
export interface PeerOptions {
  /** The access token to show to that node, if it asks for one. */
  readonly token?: string;
  /** In PEM form, the certificates to trust in place of the system's. Not in a browser. */
  readonly ca?: string | Uint8Array;
}

const SCHEMES = ["http:", "https:", "dssp.tcp:", "dssp.tls:"];
const SUB_PATH_ADVICE = "For a node under a sub-path, give connect() or the list of peers its URL with a final slash";
const READ_BYTES = 256 * 1024;
/** All sockets share one buffer, since each read is processed before the next is made. */
let readBuffer: Uint8Array | undefined;

/** Splits the URL of a service, or of a node. Throws a fault that says what is wrong with it. */
export function splitUrl(uri: string): { origin: string; path: string } {
  const refuse = (problem: string): never => {
    throw new Fault("MessageNotSupported", problem);
  };
  const url = URL.canParse(uri) ? new URL(uri) : undefined;
  if (url?.username || url?.password) refuse("A URL must not hold a name or a password. Give the peer a token.");
  if (url === undefined || !SCHEMES.includes(url.protocol) || url.hostname === "") {
    return refuse(`"${uri}" is not a node's URL, which begins with ${SCHEMES.map((each) => `${each}//`).join(", ")}`);
  }
  if (url.protocol.startsWith("dssp") && url.port === "") refuse(`"${uri}" needs the node's TCP port`);
  return { origin: `${url.protocol}//${url.host.toLowerCase()}`, path: url.pathname || "/" };
}

/** A node's URL with no final slash. A path counts only if it ends with a slash, which marks a proxy's sub-path. */
export function nodeUrlIn(url: string): string {
  const { origin, path } = splitUrl(url);
  return origin.startsWith("http") && path.endsWith("/") ? origin + path.replace(/\/+$/, "") : origin;
}

/** As `splitUrl`, but `origin` is the longest of the given nodes' URLs that the URL lies below, if there is one. */
export function splitAtNode(uri: string, nodeUrls: Iterable<string>): { origin: string; path: string } {
  const { origin, path } = splitUrl(uri);
  const whole = origin + path;
  let node = origin;
  for (const url of nodeUrls) if (url.length > node.length && whole.startsWith(`${url}/`)) node = url;
  return { origin: node, path: whole.slice(node.length) };
}

function dialSocket({ protocol, hostname, port }: URL, ca: Buffer | undefined): Channel {
  const buffer = (readBuffer ??= new Uint8Array(READ_BYTES));
  const callback = (length: number): boolean => {
    channel.events?.data(buffer.subarray(0, length));
    return true;
  };
  const net = process.getBuiltinModule("node:net");
  const host = hostname.replace(/^\[(.*)\]$/, "$1");
  const where = { host, port: Number(port) };
  const channel = new SocketChannel(
    protocol === "dssp.tcp:"
      ? net.connect({ ...where, onread: { buffer, callback } })
      : process.getBuiltinModule("node:tls").connect({ ...where, ca, servername: net.isIP(host) ? undefined : host }),
  );
  return channel;
}

/** Reads why a node refused the WebSocket upgrade. `ws` reports only the status, and the reason is in the body. */
async function refusalIn(response: IncomingMessage): Promise<string> {
  const status = `it answered HTTP ${response.statusCode}`;
  try {
    let body = "";
    for await (const part of response.setEncoding("utf8")) if ((body += part).length > LIMIT.helloBytes) break;
    return `${status}: ${clause((JSON.parse(body) as Partial<Fault>).reason)}`;
  } catch {
    return `${status}, so it is no node, or a proxy on the way does not pass WebSockets. ${SUB_PATH_ADVICE}`;
  }
}

export function dialerFor(origin: string, options: PeerOptions = {}): Dial {
  const url = new URL(origin);
  const webSocketUrl = `${origin.replace(/^http/, "ws")}/`;
  const isHttp = url.protocol.startsWith("http");
  if (!inNode) {
    if (!isHttp) throw new Fault("MessageNotSupported", `A browser cannot reach ${origin}. Use the node's HTTP URL.`);
    const { WebSocket } = globalThis as unknown as { WebSocket: new (url: string, protocol: string) => WebSocketLike };
    return () => new WebSocketChannel(new WebSocket(webSocketUrl, PROTOCOL));
  }
  const ca = options.ca === undefined ? undefined : Buffer.from(options.ca);
  if (!isHttp) return () => dialSocket(url, ca);
  return () => {
    const { WebSocket } = process.getBuiltinModule("node:module").createRequire(import.meta.url)("ws") as typeof Ws;
    const settings = { ca, perMessageDeflate: false, maxPayload: MAX_MESSAGE };
    const socket = new WebSocket(webSocketUrl, PROTOCOL, settings);
    socket.on("unexpected-response", (_, response) => {
      void refusalIn(response).then((problem) => socket.emit("error", new Error(problem)));
    });
    const channel = new WebSocketChannel(socket as WebSocketLike);
    socket.once("upgrade", (response) => socket.once("open", () => channel.watch(response.socket)));
    return channel;
  };
}
