/** Where the node listens, and what to tell a user when it cannot. */
import { isIP, isIPv4 } from "node:net";
import { hostname as machineName } from "node:os";
import { messageOf } from "../dss/contract/fault.js";
import type { SecurityOptions } from "./access/security.js";

/** The address and ports that a node listens on, and who may use them. */
export interface ListenOptions extends SecurityOptions {
  /** Default 50000. 0 picks a free one. */
  readonly port?: number;
  /** A port for links over TCP, besides those over WebSocket on the HTTP port. Off unless given; 0 picks a free one. */
  readonly tcpPort?: number;
  /** Default 127.0.0.1. Any but a loopback address needs a token or a security file. */
  readonly bind?: string;
  /** The name in the URLs that the node gives out. Requests may use it as their Host. */
  readonly hostname?: string;
  /** The address of the node at a reverse proxy, such as https://example.org/robot/. The node's URLs begin with it. */
  readonly publicUrl?: string;
  /** Origins, such as http://localhost:8080, whose pages may use the node over HTTP and WebSocket. Default: none. */
  readonly allowOrigins?: readonly string[];
}

export interface Address {
  readonly port: number;
  readonly ip: string;
  readonly isLoopback: boolean;
  /** As URLs write them. The first is the one to give out. */
  readonly names: readonly string[];
}

const inUrl = (host: string): string => (host.includes(":") && !host.startsWith("[") ? `[${host}]` : host);

function hostnameIn(hostname: string): string {
  const url = `http://${inUrl(hostname)}`;
  if (!/[/\\?#@\s]/.test(hostname) && !/\]./.test(hostname) && URL.canParse(url)) return new URL(url).hostname;
  throw new Error(
    `"${hostname}" is not a host name. Give the name alone, such as robot.local, with no http:// or port.`,
  );
}

export function addressOf({ port = 50_000, bind = "127.0.0.1", hostname }: ListenOptions, hasTokens: boolean): Address {
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new Error(`${port} is not a port. Choose one from 1 to 65535, or 0 for any free one.`);
  }
  const ip = bind.toLowerCase() === "localhost" ? "127.0.0.1" : bind.replace(/^\[(.*)\]$/, "$1");
  if (isIP(ip) === 0)
    throw new Error(`Cannot listen on "${bind}". Give an IP address of this machine, or 0.0.0.0 for all.`);
  const isLoopback = ip === "::1" || (isIPv4(ip) && ip.startsWith("127."));
  if (!isLoopback && !hasTokens) {
    throw new Error(
      `Cannot listen on "${bind}": it is not a loopback address, and anyone who reached it could control the node. ` +
        "Give the node a token (DSS_TOKEN or --token) or a security file with users, or bind to 127.0.0.1.",
    );
  }
  const isEverywhere = /^[0.:]+$/.test(ip);
  const name = hostname ?? (isEverywhere ? machineName() : undefined);
  const own = isEverywhere ? "127.0.0.1" : inUrl(ip);
  return { port, ip, isLoopback, names: name === undefined ? [own] : [hostnameIn(name), own] };
}

export function listenError(cause: unknown, { ip, port }: Address): Error {
  const explanations: Record<string, string> = {
    EADDRINUSE: `Port ${port} is in use, perhaps by another node. Stop that program, or choose another port (0 picks a free one).`,
    EACCES:
      process.platform === "win32"
        ? `Windows has reserved port ${port}, as Hyper-V and WSL do. Choose one that "netsh int ipv4 show excludedportrange tcp" does not list, such as --port 8080.`
        : `This user may not listen on port ${port}. ${port < 1024 ? "Choose another port, from 1024 up." : "A security policy forbids it."}`,
    EADDRNOTAVAIL: `This machine does not have the address ${ip}. Bind to 127.0.0.1.`,
  };
  const explanation = explanations[(cause as NodeJS.ErrnoException).code ?? ""];
  return new Error(explanation ?? `Cannot listen on ${inUrl(ip)}:${port}: ${messageOf(cause)}`, { cause });
}
