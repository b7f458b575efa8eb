/** Encodes and sends a text that may be long, without holding up the node's thread. */
import type { ServerResponse } from "node:http";
import { jsonPieces } from "../../data/json-pieces.js";
import { sizeOf } from "../../data/size.js";
import type { Type } from "../../data/type.js";
import { stateHash } from "../../dss/contract/state-tag.js";
import { Fault } from "../../dss/contract/fault.js";
import { inSlices } from "./scheduler.js";

/** The JSON of a smaller value takes well under a slice. */
const LARGE_BYTES = 16 * 1024;
const CHUNK_CHARACTERS = 32 * 1024;
const PIECES_PER_STEP = 8;

export const isLarge = (type: Type, value: unknown): boolean => sizeOf(type, value) > LARGE_BYTES;

/** Joins pieces into chunks of UTF-8. It stops early if the caller of `response` hangs up. */
function* chunked(pieces: Iterable<string>, response: ServerResponse | undefined, take: (chunk: Buffer) => unknown) {
  let text = "";
  let count = 0;
  for (const piece of pieces) {
    text += piece;
    if (text.length >= CHUNK_CHARACTERS) {
      take(Buffer.from(text));
      text = "";
    } else if (piece !== "" && ++count % PIECES_PER_STEP !== 0) continue;
    yield;
    if (response?.destroyed) throw new Fault("OperationCancelled", "The caller hung up");
  }
  take(Buffer.from(text));
}

/** An empty piece marks a good place to pause. */
export async function encodePieces(pieces: Iterable<string>, response?: ServerResponse): Promise<Buffer[]> {
  const chunks: Buffer[] = [];
  await inSlices(chunked(pieces, response, (chunk) => chunks.push(chunk)));
  return chunks;
}

/** A state's JSON and its tag. */
export async function encodeState(
  type: Type,
  state: unknown,
  response: ServerResponse,
): Promise<{ chunks: Buffer[]; tag: string }> {
  const chunks: Buffer[] = [];
  const hash = stateHash();
  await inSlices(chunked(jsonPieces(type, state), response, (chunk) => (chunks.push(chunk), hash.update(chunk))));
  return { chunks, tag: hash.digest("base64url") };
}

/** Writes no faster than the socket takes it, and only so much in one turn of the event loop. */
export async function writeChunks(response: ServerResponse, chunks: readonly Buffer[]): Promise<void> {
  for (const [at, chunk] of chunks.entries()) {
    if (response.destroyed || response.writableEnded) return;
    if (response.write(chunk) || at === chunks.length - 1) continue;
    await new Promise<void>((resolve) => {
      const resume = (): void => void (response.off("drain", resume).off("close", resume), setImmediate(resolve));
      response.on("drain", resume).on("close", resume);
    });
  }
}

export function sendChunks(response: ServerResponse, headers: Record<string, string>, chunks: readonly Buffer[]): void {
  response.writeHead(200, { ...headers, "content-length": chunks.reduce((sum, { length }) => sum + length, 0) });
  if (chunks.length === 1) response.end(chunks[0]);
  else void writeChunks(response, chunks).then(() => response.end());
}
