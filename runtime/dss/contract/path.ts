import { Fault } from "./fault.js";

/** Paths are compared without regard to case or to a final slash. */
export const normalPath = (path: string): string => `/${path.toLowerCase().split("/").filter(Boolean).join("/")}`;

/** A path for a new service. Segments hold only what needs no escaping in a URL, so each has one spelling. */
export function servicePath(wanted: string): string {
  const path = normalPath(wanted);
  if (/^(\/[\w~()[\]+,=@-][\w.~()[\]+,=@-]*)+$/.test(path) && path.length <= 1024) return path;
  throw new Fault(
    "MessageNotSupported",
    `"${wanted}" cannot be a service's path: use letters, digits and - _ . between the slashes, as in /robot/left-arm`,
  );
}

const THIS_MACHINE = new Set(["localhost", "127.0.0.1", "[::1]"]);

/**
 * The path that a URI means on this node, or undefined if it means another node. Manifests write this node as
 * `localhost` with no port, or port 0 or 80.
 */
export function localPath(uri: string, ownOrigins: readonly string[]): string | undefined {
  if (uri.startsWith("/")) return normalPath(uri);
  if (!URL.canParse(uri) || !uri.includes("://")) {
    throw new Fault("MessageNotSupported", `"${uri}" is neither a path such as /lamp nor a URL`);
  }
  const url = new URL(uri);
  const onThisMachine = THIS_MACHINE.has(url.hostname);
  if (url.protocol === "http:" && url.hostname === "localhost" && ["", "0"].includes(url.port))
    return normalPath(url.pathname);
  for (const origin of ownOrigins) {
    const { protocol, hostname, port, pathname } = new URL(origin);
    const sameHost = hostname === url.hostname || (onThisMachine && THIS_MACHINE.has(hostname));
    // A public URL may have a path, and what lies beside that path is another node's.
    const base = pathname.replace(/\/$/, "");
    if (sameHost && protocol === url.protocol && port === url.port && `${url.pathname}/`.startsWith(`${base}/`)) {
      return normalPath(url.pathname.slice(base.length));
    }
  }
  return undefined;
}
