import { once } from "node:events";
import net, { type AddressInfo, type Socket } from "node:net";
import type { SecureContextOptions } from "node:tls";
import type { Runtime } from "../dss/instance/runtime.js";
import { createLog } from "../dss/service/log.js";
import { Acceptor } from "./acceptor.js";
import { ALLOW_ALL, type Authenticator } from "./grant.js";
import { SocketChannel } from "./socket-channel.js";

export interface TcpOptions {
  readonly ip: string;
  readonly port: number;
  /** Host names as they appear in URLs. The first is the one that the node advertises. */
  readonly names: readonly string[];
  readonly authenticator?: Authenticator;
  /** Turns on TLS, and the server's URLs then begin with dssp.tls:// */
  readonly tls?: SecureContextOptions;
}

export interface TcpServer {
  readonly url: string;
  readonly acceptor: Acceptor;
  close(): Promise<void>;
}

export const nameOfPeer = ({ remoteAddress = "?", remotePort }: Socket): string =>
  `${remoteAddress.includes(":") ? `[${remoteAddress}]` : remoteAddress}:${remotePort}`;

/** Listens for links, and adds its URLs to the runtime's origins. Rejects with Node's own error. */
export async function serveTcp(runtime: Runtime, options: TcpOptions): Promise<TcpServer> {
  const { ip, names, authenticator = ALLOW_ALL } = options;
  const tls = options.tls && (await import("node:tls"));
  const secureContext = tls?.createSecureContext(options.tls);
  const acceptor = new Acceptor(runtime);
  // The socket is wrapped in TLS here, so that the link's handshake timeout covers the TLS handshake too.
  const server = net.createServer({ noDelay: true }, (socket) => {
    const stream = tls ? new tls.TLSSocket(socket, { isServer: true, secureContext }) : socket;
    acceptor.accept(new SocketChannel(stream), nameOfPeer(socket), authenticator);
  });
  await once(server.listen(options.port, ip), "listening");
  server.on("error", (error) => createLog(runtime.host.log, "/").error(`The TCP port failed: ${error.message}`));
  const { port } = server.address() as AddressInfo;
  const origins = names.map((name) => `${tls ? "dssp.tls" : "dssp.tcp"}://${name}:${port}`);
  runtime.origins.push(...origins);

  async function close(): Promise<void> {
    await Promise.all([new Promise((resolve) => server.close(resolve)), acceptor.close()]);
    for (const origin of origins) runtime.origins.splice(runtime.origins.indexOf(origin), 1);
  }
  let closed: Promise<void> | undefined;
  return { url: origins[0]!, acceptor, close: () => (closed ??= close()) };
}
