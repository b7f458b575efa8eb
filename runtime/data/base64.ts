/** Base64 for Node and browsers. Unlike `Buffer`, it refuses text that is not base64 rather than skip parts of it. */

import { inNode } from "./compile.js";

const CHUNK = 8192;

export function toBase64(bytes: Uint8Array): string {
  if (inNode) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("base64");
  let binary = "";
  for (let at = 0; at < bytes.length; at += CHUNK) binary += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return btoa(binary);
}

/** The text of `toBase64` in pieces. */
export function* base64Pieces(bytes: Uint8Array): Iterable<string> {
  for (let at = 0; at < bytes.length; at += 3 * CHUNK) yield toBase64(bytes.subarray(at, at + 3 * CHUNK));
}

/** White space may stand anywhere, and the padding may be left out. */
export function fromBase64(text: string): Uint8Array | undefined {
  const digits = text.replace(/\s+/g, "").replace(/==?$/, "");
  if (digits.length % 4 === 1 || /[^A-Za-z0-9+/]/.test(digits)) return undefined;
  // A small Buffer is a view of a pool that other data shares, so it is copied.
  if (inNode) return new Uint8Array(Buffer.from(digits, "base64"));
  const binary = atob(digits);
  return new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
}
