/**
 * What a node knows of a reverse proxy, which removes the base path from each request. Anybody can send a forwarded
 * header, so one shapes only the links in the answer to its own request, and never decides who is let in.
 */
import type { IncomingMessage } from "node:http";
import { show } from "../../data/error.js";
import { Refusal } from "../faults.js";
import { BASE_PATH_RULE, basePathIn, type PublicUrl } from "./public-url.js";

const ADVICE = "Give the node a token (DSS_TOKEN) or a security file, unless the proxy itself checks who is calling.";

/** Whether a request has a header that proxies add. */
export const isForwarded = ({ headers }: IncomingMessage): boolean =>
  (headers["x-forwarded-for"] ??
    headers["x-forwarded-host"] ??
    headers["x-forwarded-proto"] ??
    headers["x-forwarded-prefix"] ??
    headers["x-real-ip"] ??
    headers.forwarded ??
    headers.via) !== undefined;

export class ReverseProxy {
  /** `warn` is given only for a node without tokens, and is called at most once. */
  constructor(
    readonly publicUrl: PublicUrl | undefined,
    private warn: ((message: string) => void) | undefined,
  ) {
    if (publicUrl !== undefined) this.warnOnce(`Everybody who reaches ${publicUrl.href} can control this node.`);
  }

  /** Sees every request that has passed the origin check. Returns a refusal if its prefix cannot be used. */
  inspect(request: IncomingMessage): Refusal | undefined {
    // An nginx that is told nothing else adds no header, but it speaks HTTP/1.0.
    if (this.warn !== undefined && (isForwarded(request) || request.httpVersion === "1.0")) {
      this.warnOnce("A request seems to have come through a proxy. Everybody who reaches that can control this node.");
    }
    const prefix = request.headers["x-forwarded-prefix"];
    if (prefix === undefined || this.basePathOf(request) !== undefined) return undefined;
    return new Refusal(
      400,
      "MessageNotSupported",
      `The proxy's X-Forwarded-Prefix ${show(prefix)} cannot be used. ${BASE_PATH_RULE}`,
    );
  }

  /** What precedes the node's paths in the caller's URLs. It is undefined if the request does not show that. */
  basePathOf(request: IncomingMessage): string | undefined {
    const { publicUrl } = this;
    if (publicUrl === undefined) return basePathIn(String(request.headers["x-forwarded-prefix"] ?? ""));
    return publicUrl.basePath === "" || isPublic(request, publicUrl) ? publicUrl.basePath : undefined;
  }

  private warnOnce(problem: string): void {
    this.warn?.(`${problem} ${ADVICE}`);
    this.warn = undefined;
  }
}

function isPublic(request: IncomingMessage, { origin }: PublicUrl): boolean {
  const { headers } = request;
  return isForwarded(request) || headers.origin === origin || origin.endsWith(`//${headers.host?.toLowerCase()}`);
}
