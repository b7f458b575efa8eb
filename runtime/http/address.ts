/** Where the node listens, and what to tell a user when it cannot. */
import { isIPv4 } from "node:net";
import { messageOf } from "../dss/fault.js";

export interface ListenOptions {
  /** Default 50000. 0 picks a free one. */
  readonly port?: number;
  /** A loopback address. Default 127.0.0.1. */
  readonly bind?: string;
  /** The name in the URLs that the node gives out. Requests may use it as their Host. */
  readonly hostname?: string;
}

export interface Address {
  readonly port: number;
  readonly ip: string;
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

export function addressOf({ port = 50_000, bind = "127.0.0.1", hostname }: ListenOptions): Address {
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new Error(`${port} is not a port. Choose one from 1 to 65535, or 0 for any free one.`);
  }
  const ip = bind.toLowerCase() === "localhost" ? "127.0.0.1" : bind.replace(/^\[(.*)\]$/, "$1");
  if (ip !== "::1" && !(isIPv4(ip) && ip.startsWith("127."))) {
    throw new Error(
      `Cannot listen on "${bind}": it is not a loopback address, and anyone who reached it could control the node. ` +
        "Bind to 127.0.0.1 or ::1, and come in from elsewhere through an SSH tunnel.",
    );
  }
  return { port, ip, names: hostname === undefined ? [inUrl(ip)] : [hostnameIn(hostname), inUrl(ip)] };
}

export function listenError(cause: unknown, { ip, port }: Address): Error {
  const explanations: Record<string, string> = {
    EADDRINUSE: `Port ${port} is in use, perhaps by another node. Stop that program, or choose another port (0 picks a free one).`,
    EACCES: `This user may not listen on port ${port}. Choose another port, from 1024 up.`,
    EADDRNOTAVAIL: `This machine does not have the address ${ip}. Bind to 127.0.0.1.`,
  };
  const explanation = explanations[(cause as NodeJS.ErrnoException).code ?? ""];
  return new Error(explanation ?? `Cannot listen on ${inUrl(ip)}:${port}: ${messageOf(cause)}`, { cause });
}
