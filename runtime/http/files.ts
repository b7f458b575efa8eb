/** Streams files as inert data: whatever a file holds, a browser shows or saves it and never runs it. */
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { extname } from "node:path";
import { pipeline } from "node:stream/promises";
import type { FastifyReply } from "fastify";
import { show } from "../data/error.js";
import { DATA_POLICY, headersFor } from "./answers.js";
import { Refusal } from "./faults.js";

export interface FileAccess {
  /** The real path of a file that may be served. Rejects with a `Fault` for any other. */
  open(relativePath: string): Promise<string>;
}

export const FILES_PREFIX = "/mountpoint/";

const TEXT = new Set(".config .csv .htm .html .json .log .md .svg .txt .xml .xsl .xslt .yaml .yml".split(" "));
const IMAGES: Record<string, string> = {
  ".bmp": "image/bmp",
  ".gif": "image/gif",
  ".jpeg": "image/jpeg",
  ".jpg": "image/jpeg",
  ".png": "image/png",
};

const contentTypeOf = (extension: string): string =>
  TEXT.has(extension) ? "text/plain; charset=utf-8" : (IMAGES[extension] ?? "application/octet-stream");

export async function sendFile(files: FileAccess, relativePath: string, reply: FastifyReply): Promise<void> {
  const unreadable = (why: string): Refusal => new Refusal(404, "UnknownEntry", `${show(relativePath)} ${why}`);
  const realPath = await files.open(relativePath);
  // The flags matter if the file has become a link or a pipe since it was approved.
  const file = await open(realPath, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK).catch(
    ({ code }: NodeJS.ErrnoException) => Promise.reject(unreadable(`cannot be opened (${code})`)),
  );
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw unreadable("is not a file");
    const headers = headersFor(contentTypeOf(extname(realPath).toLowerCase()), `${DATA_POLICY}; sandbox`);
    const response = reply.hijack().raw.writeHead(200, { ...headers, "content-length": stats.size });
    if (stats.size === 0 || reply.request.method === "HEAD") return void response.end();
    const content = file.createReadStream({ end: stats.size - 1, autoClose: false });
    await pipeline(content, response, { end: false }).catch(() => response.destroy());
    // A file that has shrunk must not leave the client waiting for the rest.
    if (content.bytesRead === stats.size) response.end();
    else response.destroy();
  } finally {
    await file.close();
  }
}
