/** Writes answers. None may be sniffed, framed or run as a script, whatever text a user has put in it. */
import type { ServerResponse } from "node:http";
import type { FastifyReply } from "fastify";
import { encodePieces, sendChunks } from "./slices/long-text.js";
import { entityTag } from "./tags.js";

export const DATA_POLICY = "default-src 'none'; frame-ancestors 'none'";

export const headersFor = (contentType: string, policy = DATA_POLICY): Record<string, string> => ({
  "content-type": contentType,
  "content-security-policy": policy,
  "x-content-type-options": "nosniff",
  "cache-control": "no-cache",
  vary: "Accept",
});

/** The period of an event stream's comments, in real time: they are for proxies and for finding dead peers. */
export const HEARTBEAT_MS = 15_000;
/** The headers of server-sent events, which a proxy must not buffer. */
export const EVENT_STREAM_HEADERS = { ...headersFor("text/event-stream; charset=utf-8"), "x-accel-buffering": "no" };

const JSON_HEADERS = headersFor("application/json; charset=utf-8");
const XML_HEADERS = headersFor("application/xml; charset=utf-8");

export const sendJson = (reply: FastifyReply, json: string): void => void reply.headers(JSON_HEADERS).send(json);
export const sendXml = (reply: FastifyReply, xml: string): void => void reply.headers(XML_HEADERS).send(xml);

/** Sends a text that may be long. It is made in slices, and nothing is sent if that fails. */
export async function sendPieces(
  reply: FastifyReply,
  format: "json" | "xml",
  pieces: Iterable<string>,
  etag?: string,
): Promise<void> {
  const chunks = await encodePieces(pieces, reply.raw);
  sendChunks(
    reply.hijack().raw,
    { ...(format === "json" ? JSON_HEADERS : XML_HEADERS), ...(etag && { etag }) },
    chunks,
  );
}

export function writeLargeStateJson(response: ServerResponse, chunks: readonly Buffer[], tag: string): void {
  sendChunks(response, { ...JSON_HEADERS, etag: entityTag(tag, "json") }, chunks);
}

const JSON_HEADER_LIST = Object.entries(JSON_HEADERS).flat();
let lastSent = { tag: "", headers: JSON_HEADER_LIST };

/** The most frequent answer goes straight to the socket, which saves copying its headers twice. */
export function writeStateJson(response: ServerResponse, json: string, tag: string): void {
  if (tag !== lastSent.tag) {
    const own = ["etag", entityTag(tag, "json"), "content-length", `${Buffer.byteLength(json)}`];
    lastSent = { tag, headers: [...JSON_HEADER_LIST, ...own] };
  }
  response.writeHead(200, lastSent.headers).end(json);
}

export function sendNothing(reply: FastifyReply, status: 204 | 304): void {
  void reply.code(status).headers({ "cache-control": "no-cache", vary: "Accept" }).send();
}
