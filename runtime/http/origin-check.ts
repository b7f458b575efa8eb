/**
 * Keeps other web sites out. Loopback alone does not, since any page can make the user's browser send requests here:
 * by a form, by a script, or by pointing its own name at 127.0.0.1. Programs send no Origin and are not affected.
 */
import type { IncomingMessage } from "node:http";
import { show } from "../data/error.js";
import { Cors } from "./access/cors.js";
import { Refusal } from "./faults.js";
import type { PublicUrl } from "./proxy/public-url.js";
import { isForwarded } from "./proxy/reverse-proxy.js";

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
    private readonly publicUrl?: PublicUrl,
    readonly cors = new Cors(),
  ) {
    this.names = new Set([...LOOPBACK_NAMES, ...ownNames]);
  }

  /** Why the request must not be served, if it must not. */
  check(request: IncomingMessage): Refusal | undefined {
    const { headers, method } = request;
    const { host = "", origin, "sec-fetch-site": context } = headers;
    // Any port will do, because a tunnel has its own. A rebinding page gives itself away by the name.
    if (host !== this.lastGoodHost && !this.takesAnyName && !this.isOwnHost(host)) {
      const advice = isForwarded(request)
        ? this.proxyAdvice()
        : "Use localhost, or give the node that hostname. Behind a proxy, give it --public-url.";
      return forbidden(`The Host ${show(host)} is not this node. ${advice}`);
    }
    this.lastGoodHost = host;
    if (origin !== undefined && !this.isOwnOrigin(origin, host)) {
      if (this.cors.admit(request)) return undefined;
      // The page came from the very address that it asks, so its Host was changed on the way.
      if (context === "same-origin" || headers["x-forwarded-host"] === origin.replace(/^https?:\/\//, "")) {
        return forbidden(
          `The page is at ${show(origin)}, but a proxy has sent the Host ${show(host)}. ${this.proxyAdvice()}`,
        );
      }
      return forbidden(`Pages from ${show(origin)} may not use this node. Allow that origin with --allow-origin.`);
    }
    // Images, scripts and frames are fetched with no Origin. Following a link here is harmless.
    const followsLink = method === "GET" && headers["sec-fetch-dest"] === "document";
    if ((context === "cross-site" || context === "same-site") && !followsLink) {
      return forbidden("Pages from other sites may not use this node. Use its own pages, or a program.");
    }
    return undefined;
  }

  private proxyAdvice(): string {
    return this.publicUrl === undefined
      ? "Start the node with the proxy's address as --public-url."
      : "The node's --public-url names another scheme, host or port than this proxy's.";
  }

  private isOwnHost(host: string): boolean {
    if (this.ownPort(host) !== undefined) return true;
    return this.publicUrl !== undefined && AUTHORITY.exec(host.toLowerCase())?.[1] === this.publicUrl.hostname;
  }

  private isOwnOrigin(origin: string, host: string): boolean {
    if (origin === this.publicUrl?.origin) return true;
    const authority = /^https?:\/\/(.+)$/.exec(origin)?.[1];
    if (authority === undefined) return false;
    return this.takesAnyName
      ? authority.toLowerCase() === host.toLowerCase()
      : this.ownPort(host) !== undefined && this.ownPort(authority) === this.ownPort(host);
  }

  /** The port of a `name:port` whose name is this node's, which is empty if it has none. */
  private ownPort(authority: string): string | undefined {
    const [, name = "", port = ""] = AUTHORITY.exec(authority.toLowerCase()) ?? [];
    return this.names.has(name) ? port : undefined;
  }
}
