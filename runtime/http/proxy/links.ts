/** Turns the node's paths into links that are right for the caller, who may see the node under a sub-path. */
import type { FastifyRequest } from "fastify";
import type { ReverseProxy } from "./reverse-proxy.js";

declare module "fastify" {
  interface FastifyInstance {
    /** What the node knows of a proxy in front of it. */
    reverseProxy: ReverseProxy;
  }
}

/** Such as /robot. It is empty if there is none, or if the request does not show it. */
export const basePathOf = ({ server, raw }: FastifyRequest): string => server.reverseProxy.basePathOf(raw) ?? "";

/** A proxy that adds no header looks like a direct caller. A relative link is right for both. */
export function linkTo({ server, raw, url }: FastifyRequest, path: string): string {
  const basePath = server.reverseProxy.basePathOf(raw);
  if (basePath !== undefined) return basePath + path;
  const depth = url.split("?")[0]!.split("/").length - 2;
  return (depth > 0 ? "../".repeat(depth) : "./") + path.slice(1);
}

/** Applies `linkTo` to a page's links from the root. The page's text must have its < escaped, and its values their ". */
export function withLinks(request: FastifyRequest, html: string): string {
  const root = linkTo(request, "/");
  if (root === "/") return html;
  const inTag = (tag: string): string => tag.replace(/(\s(?:href|src|action|formaction)=")\/(?!\/)/gi, `$1${root}`);
  return html.replace(/<[a-z][^<>]*>/gi, inTag);
}
