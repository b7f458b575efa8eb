/** Writes an npm tarball. The same files give the same bytes, and a failure leaves no half of one. */
import { createWriteStream, readFileSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { pack } from "tar-stream";
import { explain } from "../../store/file-errors.js";
import { renameOver } from "../../store/replace-file.js";

/** By their paths in the package. */
export type Entries = Map<string, { readonly file: string } | { readonly text: string }>;

/** The date that npm itself gives every file. */
const PACKED_AT = new Date("1985-10-26T08:15:00Z");

export async function writeArchive(target: string, entries: Entries): Promise<void> {
  const archive = pack();
  const addAll = async (): Promise<void> => {
    for (const [name, entry] of [...entries].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const content = "text" in entry ? Buffer.from(entry.text) : readFileSync(entry.file);
      const isProgram = "text" in entry ? entry.text.startsWith("#!") : (statSync(entry.file).mode & 0o100) !== 0;
      const header = { name: `package/${name}`, mode: isProgram ? 0o755 : 0o644, mtime: PACKED_AT };
      await new Promise<void>((resolve, reject) => {
        archive.entry(header, content, (error) => (error ? reject(error) : resolve())).on("error", reject);
      });
    }
    archive.finalize();
  };
  const temporary = `${target}.${process.pid}.tmp`;
  const writing = pipeline(archive, createGzip(), createWriteStream(temporary));
  try {
    await Promise.all([writing, addAll()]);
    await renameOver(temporary, target);
  } catch (error) {
    archive.destroy();
    await writing.catch(() => {});
    await rm(temporary, { force: true });
    throw new Error(`${target} was not written: ${explain(error)}`, { cause: error });
  }
}
