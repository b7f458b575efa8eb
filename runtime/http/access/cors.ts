/**
 * Lets pages of the listed origins use the node. They show a token as any program does: the sign-in cookie never
 * counts for them, so a page gets no rights from whoever happens to be signed in to the console.
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import { show } from "../../data/error.js";

const EXAMPLE = "such as http://localhost:8080";
const EXPOSED_HEADERS = "ETag, Location, Allow, Retry-After, Preference-Applied, Dss-Warning, Dss-Base-Path, Dss-Clock";
const PREFLIGHT_HEADERS = {
  "access-control-allow-methods": "GET, HEAD, POST, PUT, DELETE",
  // Chromium asks for this before a public site may reach a private address.
  "access-control-allow-private-network": "true",
  "access-control-max-age": "600",
  vary: "Origin, Access-Control-Request-Headers",
};

/** The origin as a browser spells it. Anything that would never match, or would match strangers, throws. */
function parseOrigin(given: string): string {
  const refuse = (why: string): never => {
    throw new Error(`Cannot allow the origin ${show(given)}. ${why}`);
  };
  if (given.includes("*")) refuse(`A wildcard would let in sites that you do not know. Name each origin, ${EXAMPLE}.`);
  if (/^(null$|file:)/i.test(given)) {
    refuse(`A page that is opened as a file has the origin null, which any site can take. Serve it, ${EXAMPLE}.`);
  }
  if (!/^[a-z][a-z\d+.-]*:\/\/[^\s,/]\S*$/i.test(given) || given.includes(",") || !URL.canParse(given)) {
    refuse(`Give one scheme, host and port, ${EXAMPLE}.`);
  }
  const { protocol, host, pathname, search, hash, username, password } = new URL(given);
  const origin = `${protocol}//${host}`;
  if (username + password !== "") throw new Error(`Cannot allow an origin with a name or a password. Give ${origin}.`);
  if (pathname.length > 1 || search + hash !== "") {
    refuse(`A browser does not say which page of a site is asking. To allow all of them, give ${origin}.`);
  }
  return origin;
}

/** The origins besides its own whose pages may use a node. */
export class Cors {
  private readonly origins: ReadonlySet<string>;

  constructor(origins: readonly string[] = []) {
    if (!Array.isArray(origins) || origins.some((each) => typeof each !== "string")) {
      throw new Error(`allowOrigins is a list of origins, such as ["http://localhost:8080"].`);
    }
    this.origins = new Set(origins.map(parseOrigin));
  }

  /** Whether a request from another origin may go on. If so, it has lost its cookie. */
  admit({ headers }: IncomingMessage): boolean {
    if (!this.origins.has(headers.origin!)) return false;
    delete headers.cookie;
    return true;
  }

  /**
   * Lets an allowed page read the answer, be it a fault or a stream. Returns true if the request was a preflight, which
   * carries no token and has now been answered.
   */
  prepare({ headers, method }: IncomingMessage, response: ServerResponse): boolean {
    if (headers.origin === undefined || !this.origins.has(headers.origin)) return false;
    response.setHeader("access-control-allow-origin", headers.origin);
    if (method !== "OPTIONS" || headers["access-control-request-method"] === undefined) {
      // A route's own Vary may replace this one. Those answers are no-cache, so each use passes the check again.
      response.setHeader("access-control-expose-headers", EXPOSED_HEADERS).setHeader("vary", "Origin");
      return false;
    }
    const asked = headers["access-control-request-headers"];
    response.writeHead(204, { ...PREFLIGHT_HEADERS, ...(asked && { "access-control-allow-headers": asked }) }).end();
    return true;
  }
}
