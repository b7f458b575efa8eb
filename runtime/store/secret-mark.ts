/** A state file that holds secrets says so, which protects it and its copies while no service has it open. */
import { open } from "node:fs/promises";
import { decodeXml, encodeXml } from "../xml/encoding.js";

const MARK = "<!-- This file holds secrets. While this line is here, /mountpoint never serves it. -->";
const HEAD_BYTES = 1024;

/** Without its zero bytes, UTF-16 spells the mark as every other encoding does. */
const isMarked = (bytes: Uint8Array): boolean =>
  Buffer.from(bytes.subarray(0, HEAD_BYTES).filter(Boolean)).includes(MARK);

/** The text with the mark on a line of its own, after the XML declaration if there is one. */
export function withSecretMark(xml: string): string {
  const lineEnd = /\r\n|\r|\n/.exec(xml)?.[0] ?? "\n";
  const declaration = /^\s*<\?xml\s[^>]*>/.exec(xml)?.[0];
  return declaration === undefined
    ? MARK + lineEnd + xml
    : declaration + lineEnd + MARK + xml.slice(declaration.length);
}

/** The bytes of a file that loads, with the mark if they lack it. */
export function markedBytes(bytes: Uint8Array): Uint8Array {
  if (isMarked(bytes)) return bytes;
  const { text, encoding } = decodeXml(bytes);
  return text.includes(MARK) ? bytes : encodeXml(withSecretMark(text), encoding);
}

/** Whether a regular file has the mark near its start. */
export async function hasSecretMark(file: string): Promise<boolean> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return isMarked(buffer.subarray(0, bytesRead));
  } finally {
    await handle.close();
  }
}
