import { readFile, stat } from "node:fs/promises";
import path from "node:path";
import { explain } from "../store/file-errors.js";
import { locate } from "../store/locate.js";
import { checkSize } from "../xml/limits.js";
import { parseManifest, unreadable, type Manifest } from "./parse.js";

/** A manifest and where it is. For text that has no file, make up a `name` and say which `folder` it stands in. */
export interface ManifestSource {
  /** What messages call it. */
  readonly name: string;
  /** What its file names are relative to. */
  readonly folder: string;
  /** The absolute path, if it was read from a file. */
  readonly file?: string;
  readonly manifest: Manifest;
}

/** Looks in the current folder, then in the node's root. */
export function locateArgument(reference: string, root: string): { path: string; exists: boolean } {
  const here = locate(reference, process.cwd());
  const there = here.exists ? here : locate(reference, root);
  return there.exists ? there : here;
}

/** Never rejects: a file that cannot be read gives a manifest that says why. */
export async function readManifest(name: string, root: string): Promise<ManifestSource> {
  try {
    const { path: file, exists } = locateArgument(name, root);
    if (!exists) throw new Error(`There is no such file in ${path.dirname(file)}. Correct the path.`);
    // Look first: reading a pipe or a device might never end.
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error("This is a folder or a device. Name a manifest file.");
    checkSize(stats.size);
    return { name, folder: path.dirname(file), file, manifest: parseManifest(await readFile(file)) };
  } catch (failure) {
    return { name, folder: root, manifest: unreadable(explain(failure)) };
  }
}
