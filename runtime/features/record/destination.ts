/** Opens the file of a recording without overwriting existing data. */
import { mkdir, open, rename, stat, type FileHandle } from "node:fs/promises";
import path from "node:path";
import { MCAP_MAGIC } from "@mcap/core";
import { messageOf } from "../../dss/contract/fault.js";
import type { Log } from "../../dss/service/log.js";

const statusOf = (file: string) => stat(file).catch(() => undefined);

async function isMcap(file: string): Promise<boolean> {
  const handle = await open(file);
  const { buffer } = await handle.read(Buffer.alloc(MCAP_MAGIC.length)).finally(() => handle.close());
  return MCAP_MAGIC.every((byte, i) => buffer[i] === byte);
}

/**
 * Renames an earlier recording, so that a node restarted after a crash does not overwrite the recording of the crash.
 */
async function setAside(file: string, log: Log): Promise<void> {
  const status = await statusOf(file);
  if (status === undefined) return;
  if (!status.isFile()) throw new Error(`it is ${status.isDirectory() ? "a folder" : "no ordinary file"}. Name a file`);
  if (status.size === 0) return;
  if (!(await isMcap(file))) throw new Error("it exists and is no recording, so it is left alone. Name another file");
  const { dir, name, ext } = path.parse(file);
  for (let number = 1; ; number++) {
    const aside = path.join(dir, `${name}.${number}${ext}`);
    if ((await statusOf(aside)) !== undefined) continue;
    await rename(file, aside);
    return log.info(`The earlier recording is kept as ${aside}`);
  }
}

export async function openDestination(file: string, log: Log): Promise<FileHandle> {
  try {
    await setAside(file, log);
    await mkdir(path.dirname(file), { recursive: true });
    return await open(file, "w");
  } catch (error) {
    throw new Error(`Cannot record to ${file}: ${messageOf(error)}.`, { cause: error });
  }
}
