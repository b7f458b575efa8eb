/** Links and Foxglove viewers over WebSocket, on the HTTP port. An upgrade passes the same origin check as any other request. */
import { STATUS_CODES, type IncomingMessage, type Server } from "node:http";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type * as Ws from "ws";
import { asFault, Fault } from "../dss/contract/fault.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { Acceptor } from "../link/acceptor.js";
import { ALLOW_ALL, type Authenticator } from "../link/grant.js";
import { PROTOCOL } from "../link/protocol.js";
import { nameOfPeer } from "../link/tcp-server.js";
import { MAX_MESSAGE, WebSocketChannel, type WebSocketLike } from "../link/websocket-channel.js";
import { callerOf, unknownCaller } from "./access/callers.js";
import type { Caller, TokenAuthenticator } from "./access/token-authenticator.js";
import { Refusal } from "./faults.js";
import type { OriginCheck } from "./origin-check.js";

/** Foxglove's older and newer names for one protocol. */
export const FOXGLOVE_PROTOCOLS = ["foxglove.websocket.v1", "foxglove.sdk.v1"];

/** Completes the upgrade of a Foxglove viewer, or rejects with the reason. */
export type AcceptViewer = (request: IncomingMessage, socket: Socket, head: Buffer, caller: Caller) => Promise<void>;

export interface UpgradeOptions {
  readonly originCheck: Pick<OriginCheck, "check">;
  readonly viewers?: { readonly accept: AcceptViewer; readonly authenticator: TokenAuthenticator };
  /** Who judges the link that a request opens. One that knows the request's cookie can admit a hello with no token. */
  readonly authenticatorFor?: (request: IncomingMessage) => Authenticator;
}

function refuse(socket: Socket, status: number, fault: Fault): void {
  const body = JSON.stringify(fault);
  const headers = `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\nconnection: close`;
  const challenge = status === 401 ? 'www-authenticate: Basic realm="dsshost"\r\n' : "";
  socket
    .on("error", () => {})
    .write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${challenge}${headers}\r\n\r\n${body}`);
  socket.destroySoon();
}

/** Node hands over every request that names an upgrade, even an offer of HTTP/2 that is to be ignored. */
function serveAsUsual(server: Server, request: IncomingMessage, socket: Socket, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const headers = rawHeaders.flatMap((name, at) =>
    at % 2 === 1 || name.toLowerCase() === "upgrade" ? [] : `${name}: ${rawHeaders[at + 1]}\r\n`,
  );
  const start = Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${headers.join("")}\r\n`, "latin1");
  socket.unshift(Buffer.concat([start, head]));
  server.emit("encrypted" in socket ? "secureConnection" : "connection", socket);
}

/**
 * A viewer's only setting is its URL. A browser sends the password of ws://name:password@host as Basic credentials, so
 * a token is taken from there too.
 */
function upgradeViewer(
  { accept, authenticator }: NonNullable<UpgradeOptions["viewers"]>,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): void {
  const { authorization } = request.headers;
  const basic = /^Basic +(\S+)$/i.exec(authorization ?? "")?.[1];
  const password =
    basic &&
    Buffer.from(basic, "base64")
      .toString()
      .replace(/^[^:]*:/, "");
  const caller = password ? authenticator.admit(password) : callerOf(authenticator, request);
  if (caller === undefined) return refuse(socket, 401, unknownCaller(authorization !== undefined));
  socket.on("error", () => {});
  accept(request, socket, head, caller).catch((error: unknown) =>
    refuse(socket, error instanceof Refusal ? error.status : 500, asFault(error)),
  );
}

function createWebSocketServer(): Ws.WebSocketServer {
  const { WebSocketServer } = createRequire(import.meta.url)("ws") as typeof Ws;
  const handleProtocols = (): string => PROTOCOL;
  return new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_MESSAGE, handleProtocols });
}

/** Close what it returns before the server's connections. */
export function acceptLinks(
  server: Server,
  runtime: Runtime,
  { originCheck, authenticatorFor, viewers }: UpgradeOptions,
): Acceptor {
  const acceptor = new Acceptor(runtime);
  let webSockets: Ws.WebSocketServer | undefined;
  server.on("upgrade", (request: IncomingMessage, socket: Socket, head: Buffer) => {
    const { upgrade = "", "sec-websocket-protocol": offered = "" } = request.headers;
    if (upgrade.toLowerCase() !== "websocket") return serveAsUsual(server, request, socket, head);
    const refusal = originCheck.check(request);
    if (refusal !== undefined) return refuse(socket, refusal.status, refusal);
    const protocols = offered.split(/\s*,\s*/);
    if (viewers !== undefined && FOXGLOVE_PROTOCOLS.some((each) => protocols.includes(each))) {
      return upgradeViewer(viewers, request, socket, head);
    }
    if (!protocols.includes(PROTOCOL)) {
      const reason = `A WebSocket here needs the subprotocol ${PROTOCOL}. Use connect() from dsshost/client.`;
      return refuse(socket, 400, new Fault("MessageNotSupported", reason));
    }
    (webSockets ??= createWebSocketServer()).handleUpgrade(request, socket, head, (webSocket) => {
      const channel = new WebSocketChannel(webSocket as WebSocketLike);
      channel.watch(socket);
      acceptor.accept(channel, nameOfPeer(socket), authenticatorFor?.(request) ?? ALLOW_ALL);
    });
  });
  return acceptor;
}
