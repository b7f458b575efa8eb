/** From what a user types to a node and a path: `/drive`, `drive`, `:50001/drive`, `robot:50000/drive` or a URL. */
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { unescape } from "node:querystring";
import { normalPath } from "../../dss/contract/path.js";
import { explain } from "../../store/file-errors.js";
import { UsageError } from "../command.js";
import { fromEnvironment } from "../environment.js";
import type { NodeOptions } from "./options.js";
import { RemoteNode } from "./remote-node.js";

const DEFAULT_HOST = "127.0.0.1";
const DEFAULT_PORT = 50_000;
const DEFAULT_TIMEOUT_MS = 30_000;
const SCHEME = /^[a-z][a-z\d+.-]*:\/\//i;

export interface Address {
  readonly node: RemoteNode;
  /** "/" if only a node was named. */
  readonly path: string;
  /** Whether the path came in one URL with the node, so that it may begin with a proxy's sub-path. */
  readonly isWholeUrl?: true;
}

function urlIn(given: string): URL {
  // The message leaves it out, since it would show the password.
  if (/^([a-z.]+:\/\/)?[^/]*@/i.test(given)) throw new UsageError("A URL must not hold a password. Set DSS_TOKEN.");
  const text = SCHEME.test(given) ? given : `http://${given.startsWith(":") ? DEFAULT_HOST : ""}${given}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol.startsWith("dssp.")) throw new UsageError(`${given} is on the TCP port. Give the node's HTTP URL.`);
  if (url === undefined || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(`${given} is not a node's URL, such as http://${DEFAULT_HOST}:${DEFAULT_PORT}.`);
  }
  // A whole URL means what it does in a browser.
  if (!SCHEME.test(given) && !/:\d+(\/|$)/.test(given)) url.port = String(DEFAULT_PORT);
  return url;
}

function tokenIn({ token = fromEnvironment("DSS_TOKEN") }: NodeOptions): string | undefined {
  if (token === undefined || /^[!-~]+$/.test(token)) return token;
  throw new UsageError("The token holds a blank or a character outside ASCII. Check --token or DSS_TOKEN.");
}

function certificateIn(file: string): Buffer {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new Error(`${file}: ${explain(error)}`, { cause: error });
  }
  try {
    const certificate = new X509Certificate(bytes);
    // TLS takes only PEM, and passes over anything else in silence.
    return bytes.includes("-----BEGIN") ? bytes : Buffer.from(certificate.toString());
  } catch (error) {
    throw new Error(`${file} holds no certificate. Give the file that the node has as --tls-cert.`, { cause: error });
  }
}

/** Opens no connection. */
export function addressOf(given: string, options: NodeOptions): Address {
  const namesNode = /^[^/]*:/.test(given);
  if (namesNode && (options.node ?? options.port) !== undefined) {
    throw new UsageError("The address names a node, and so does --node or --port. Keep one.");
  }
  const url = urlIn(namesNode ? given : (options.node ?? fromEnvironment("DSS_NODE") ?? DEFAULT_HOST));
  if (options.port !== undefined) url.port = String(options.port);
  const { timeout = DEFAULT_TIMEOUT_MS, ca } = options;
  if (ca !== undefined && url.protocol !== "https:") {
    throw new UsageError(`--ca is for a node with TLS. Write its URL as https://${url.host}.`);
  }
  const node = new RemoteNode(url.origin + (namesNode ? "" : url.pathname.replace(/\/+$/, "")), {
    token: tokenIn(options),
    ca: ca === undefined ? undefined : certificateIn(ca),
    timeout,
  });
  if (!namesNode) return { node, path: normalPath(given) };
  // A proxy minds the case of its sub-path, though a node ignores that of a service's path.
  return { node, path: `/${unescape(url.pathname).split("/").filter(Boolean).join("/")}`, isWholeUrl: true };
}

/** The same service, with a proxy's sub-path moved from its path to its node, for a request to the node's own services. */
export async function withNodeRoot({ node, path, isWholeUrl }: Address): Promise<Address> {
  const basePath = isWholeUrl && path !== "/" ? await node.basePathAt(path) : undefined;
  if (basePath === undefined || !`${path}/`.startsWith(`${basePath}/`)) return { node, path: normalPath(path) };
  return { node: node.below(basePath), path: normalPath(path.slice(basePath.length)) };
}

export function serviceAt(given: string | undefined, options: NodeOptions): Address {
  const address = addressOf(given ?? "/", options);
  if (address.path === "/") throw new UsageError('Name a service by its path or its URL. "dsshost ls" lists them.');
  return address;
}
