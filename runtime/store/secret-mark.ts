/** A new state file that holds secrets says so, which protects it and its copies while no service has it open. */
import { open } from "node:fs/promises";

const MARK = "<!-- This file holds secrets. While this line is here, /mountpoint never serves it. -->";
const HEAD_BYTES = 512;

/** The text of a new file, with the mark after its XML declaration. */
export const withSecretMark = (xml: string): string => xml.replace("\n", `\n${MARK}\n`);

/** Whether a regular file has the mark near its start. */
export async function hasSecretMark(file: string): Promise<boolean> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead).includes(MARK);
  } finally {
    await handle.close();
  }
}
