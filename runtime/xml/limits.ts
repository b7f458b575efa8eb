/** What one document may hold. Together they bound the time and the memory of a parse. */
import { XmlError } from "./error.js";

export const MAX_BYTES = 32 * 1024 * 1024;
export const MAX_DEPTH = 256;
export const MAX_ELEMENTS = 1_000_000;
/** Summed over all distinct scopes, each of which lists the prefixes that it inherits. */
export const MAX_BINDINGS = 1_000_000;

/** Throws if a document of that many bytes is too large. Call it before reading a file. */
export function checkSize(bytes: number): void {
  if (bytes <= MAX_BYTES) return;
  const megabytes = (count: number): number => Math.ceil((count / 1024 / 1024) * 10) / 10;
  throw new XmlError(
    `The document is ${megabytes(bytes)} MB and the limit is ${megabytes(MAX_BYTES)} MB. Split it, or keep bulk data in a file of its own.`,
    1,
  );
}
