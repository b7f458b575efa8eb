/**
 * Keeps other web sites out. Loopback alone does not, since any page can make the user's browser send requests here:
 * by a form, by a script, or by pointing its own name at 127.0.0.1. Programs send no Origin and are not affected.
 */
import type { IncomingMessage } from "node:http";
import { show } from "../data/error.js";
import { Refusal } from "./faults.js";

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "[::1]"];
const AUTHORITY = /^(\[[^\]]*\]|[^:]*)(?::(\d{1,5}))?$/;

const forbidden = (reason: string): Refusal => new Refusal(403, "ActionNotSupported", reason);

export class OriginCheck {
  private readonly names: ReadonlySet<string>;
  private lastGoodHost: string | undefined = undefined;

  /** A node on the network cannot know all its names. It has tokens, and a rebinding page gets no cookie. */
  constructor(
    ownNames: readonly string[],
    private readonly takesAnyName = false,
  ) {
    this.names = new Set([...LOOPBACK_NAMES, ...ownNames]);
  }

  /** Why the request must not be served, if it must not. */
  check({ headers, method }: IncomingMessage): Refusal | undefined {
    const { host = "", origin, "sec-fetch-site": context } = headers;
    // Any port will do, because a tunnel has its own. A rebinding page gives itself away by the name.
    if (host !== this.lastGoodHost && !this.takesAnyName && this.ownPort(host) === undefined) {
      return forbidden(`The Host ${show(host)} is not this node. Use localhost, or give the node that hostname.`);
    }
    this.lastGoodHost = host;
    if (origin !== undefined && !this.isOwnOrigin(origin, host)) {
      return forbidden(`Pages from ${show(origin)} may not use this node. Use its own pages, or a program.`);
    }
    // Images, scripts and frames are fetched with no Origin. Following a link here is harmless.
    const followsLink = method === "GET" && headers["sec-fetch-dest"] === "document";
    if ((context === "cross-site" || context === "same-site") && !followsLink) {
      return forbidden("Pages from other sites may not use this node. Use its own pages, or a program.");
    }
    return undefined;
  }

  private isOwnOrigin(origin: string, host: string): boolean {
    const authority = /^https?:\/\/(.+)$/.exec(origin)?.[1];
    if (authority === undefined) return false;
    return this.takesAnyName
      ? authority.toLowerCase() === host.toLowerCase()
      : this.ownPort(authority) === this.ownPort(host);
  }

  /** The port of a `name:port` whose name is this node's, which is empty if it has none. */
  private ownPort(authority: string): string | undefined {
    const [, name = "", port = ""] = AUTHORITY.exec(authority.toLowerCase()) ?? [];
    return this.names.has(name) ? port : undefined;
  }
}
