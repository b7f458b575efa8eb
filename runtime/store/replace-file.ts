/**
 * Replaces a file's content so that a crash or a power cut at any moment leaves all of the old or all of the new, and
 * the new is durable once the promise resolves. Calls for one path must not overlap.
 */
import { createHash, randomBytes } from "node:crypto";
import { constants, readlinkSync, realpathSync, type Stats } from "node:fs";
import { access, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "./file-errors.js";

const ANY_WRITE_BIT = 0o222;
const PERMISSION_BITS = 0o7777;
/** The waits double up to this one, and come to 2.5 s. */
const LAST_WAIT_MS = 1280;

/** Where a path leads through its symbolic links, even when the file or its folders are still to be made. */
export function followLinks(file: string): string {
  try {
    return realpathSync.native(file);
  } catch (error) {
    if (codeOf(error) !== "ENOENT" || path.dirname(file) === file) throw error;
  }
  const folder = followLinks(path.dirname(file));
  const entry = path.join(folder, path.basename(file));
  let destination: string;
  try {
    destination = readlinkSync(entry);
  } catch {
    return entry;
  }
  return followLinks(path.resolve(folder, destination));
}

/** `target` comes from `followLinks`. `existing` is the file that is there now, and `like` gives the mode and owner. */
export async function replaceFile(
  target: string,
  bytes: Uint8Array,
  existing: Stats | undefined,
  { isPrivate = false, like = existing } = {},
): Promise<void> {
  const folder = path.dirname(target);
  // A rename would replace even a read-only file.
  if (existing && !(await isWritable(target, existing))) {
    throw new Error("The file is read-only. Make it writable, or use a copy.");
  }
  if (!existing) await makeFolders(folder);
  if (!(await isWritable(folder, await stat(folder)))) {
    throw new Error(`The folder ${folder} is read-only. Make it writable, or keep the file in another.`);
  }

  const temporary = path.join(folder, `${temporaryPrefix(target)}${process.pid}-${randomBytes(4).toString("hex")}.tmp`);
  try {
    await writeDurably(temporary, bytes, like, isPrivate);
    await renameOver(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
  await syncFolder(folder);
}

/** Deletes the temporary files that killed processes left for this target. Failing to is no reason not to save. */
export async function removeLeftovers(target: string): Promise<void> {
  const folder = path.dirname(target);
  const prefix = temporaryPrefix(target);
  for (const name of await readdir(folder).catch(() => [])) {
    if (!name.startsWith(prefix)) continue;
    const pid = Number.parseInt(name.slice(prefix.length), 10);
    // In a container every run has the same process id.
    if (pid === process.pid || !isRunning(pid)) await rm(path.join(folder, name)).catch(() => undefined);
  }
}

/** Of a fixed length, since the target's name may already be as long as a name can be. */
function temporaryPrefix(target: string): string {
  return `.dsshost-${createHash("sha256").update(path.basename(target)).digest("hex").slice(0, 12)}-`;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/**
 * The mode is heeded for root too, whom the system would let through. On Windows, a folder's ReadOnly attribute shows
 * as missing write bits, and forbids nothing.
 */
async function isWritable(entry: string, stats: Stats): Promise<boolean> {
  if (process.platform === "win32" && stats.isDirectory()) return true;
  try {
    await access(entry, constants.W_OK);
  } catch (error) {
    if (codeOf(error) === "EACCES" || codeOf(error) === "EPERM") return false;
    // Any other cause, such as a read-only file system, has another cure.
    throw error;
  }
  return (stats.mode & ANY_WRITE_BIT) !== 0;
}

/** Windows refuses a rename for as long as a scanner, an indexer or any other reader has either file open. */
export async function renameOver(from: string, to: string): Promise<void> {
  for (let wait = 10; ; wait *= 2) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (process.platform !== "win32" || !["EPERM", "EBUSY", "EACCES"].includes(codeOf(error) ?? "")) throw error;
      if (wait > LAST_WAIT_MS) {
        const cure = "Close it there, or give this user the right to delete it.";
        throw new Error(`Windows does not let it be replaced, as when another program has it open. ${cure}`, {
          cause: error,
        });
      }
      await sleep(wait);
    }
  }
}

async function writeDurably(
  file: string,
  bytes: Uint8Array,
  like: Stats | undefined,
  isPrivate: boolean,
): Promise<void> {
  const handle = await open(file, "wx", like || isPrivate ? 0o600 : 0o666);
  try {
    await handle.writeFile(bytes);
    if (like) {
      // Only root may give a file away, and some file systems have neither owners nor modes.
      await handle.chown(like.uid, like.gid).catch(() => handle.chown(-1, like.gid).catch(() => undefined));
      await handle.chmod(like.mode & PERMISSION_BITS).catch(() => undefined);
    }
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function makeFolders(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  if (first === undefined) return;
  for (let made = folder; made.length >= first.length; made = path.dirname(made)) await syncFolder(path.dirname(made));
}

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await open(folder, "r");
  try {
    await handle.sync();
  } catch (error) {
    // Some network and shared file systems cannot sync a folder.
    if (codeOf(error) !== "EINVAL" && codeOf(error) !== "ENOTSUP") throw error;
  } finally {
    await handle.close();
  }
}
