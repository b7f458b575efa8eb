import { readFile, stat } from "node:fs/promises";
import path from "node:path";
import { explain } from "../store/file-errors.js";
import { locate } from "../store/locate.js";
import { checkSize } from "../xml/limits.js";
import type { Manifest } from "./parse.js";

/** Where a manifest is. For text that has no file, make up a `name` and say which `folder` it stands in. */
export interface ManifestPlace {
  /** What messages call it. */
  readonly name: string;
  /** What its file names are relative to. */
  readonly folder: string;
  /** The absolute path, if it was read from a file. */
  readonly file?: string;
}

/** A manifest with its parameters filled. A file that is included twice gives two of these. */
export interface ManifestSource extends ManifestPlace {
  readonly manifest: Manifest;
  /** The manifests that it includes. */
  readonly includes: readonly ManifestSource[];
  /** The includes that led here, innermost first, such as "lab.manifest.xml:7". */
  readonly includedAt?: string;
}

/** The manifests, each followed by all that it includes. */
export const withIncludes = (sources: readonly ManifestSource[]): ManifestSource[] =>
  sources.flatMap((source) => [source, ...withIncludes(source.includes)]);

/** Looks in the current folder, then in the node's root. */
export function locateArgument(reference: string, root: string): { path: string; exists: boolean } {
  const here = locate(reference, process.cwd());
  const there = here.exists ? here : locate(reference, root);
  return there.exists ? there : here;
}

/** Rejects with a message that says why the file cannot be read. */
export async function readManifestFile({ path: file, exists }: { path: string; exists: boolean }): Promise<Uint8Array> {
  try {
    if (!exists) throw new Error(`There is no such file in ${path.dirname(file)}. Correct the path.`);
    // Look first: reading a pipe or a device might never end.
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error("This is a folder or a device. Name a manifest file.");
    checkSize(stats.size);
    return await readFile(file);
  } catch (failure) {
    throw new Error(explain(failure), { cause: failure });
  }
}
