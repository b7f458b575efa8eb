/**
 * Decides which files the editor may touch: .xml files under the root, by their names and by where links lead. None in
 * node_modules, none with a dot at the start of a segment, and none of the node's secrets.
 */
import { hash } from "node:crypto";
import { realpathSync, type Stats } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import path from "node:path";
import { Fault } from "../../dss/contract/fault.js";
import { visibleSegments, type MountedFiles } from "../../host/mounted-files.js";
import { codeOf } from "../../store/file-errors.js";
import { locate } from "../../store/locate.js";
import { followLinks } from "../../store/replace-file.js";
import { checkSize } from "../../xml/limits.js";
import { MAX_LISTED } from "./contract.js";

const MAX_FOLDERS = 2000;
export const FILE_RULE = "The editor keeps to .xml files under the node's root, outside node_modules and dot folders.";

export const hasManifestName = (file: string): boolean => /\.manifest\.xml$/i.test(file);
const isHidden = (name: string): boolean => /^(\.|node_modules$)/i.test(name);

export interface Snapshot {
  /** Empty, and alone, if there is no file. */
  readonly version: string;
  readonly bytes?: Buffer;
  readonly stats?: Stats;
}

export async function snapshotOf(file: string): Promise<Snapshot> {
  try {
    // Look first: reading a pipe or a device might never end.
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error("This is a folder or a device, where a file is needed.");
    checkSize(stats.size);
    const bytes = await readFile(file);
    return { version: hash("sha256", bytes, "base64url"), bytes, stats };
  } catch (error) {
    if (codeOf(error) === "ENOENT") return { version: "" };
    throw error;
  }
}

export class EditableFiles {
  constructor(
    readonly root: string,
    private readonly mounted: MountedFiles,
  ) {}

  /** An absolute path as the caller names it. Undefined if it may not be touched. */
  async nameOf(file: string): Promise<string | undefined> {
    const segmentsOf = (folder: string, file: string): string[] | undefined => {
      const segments = visibleSegments(folder, file);
      // On Windows, what follows a colon is a stream of another file.
      return /\.xml$/i.test(file) && !segments?.some((each) => isHidden(each) || each.includes(":"))
        ? segments
        : undefined;
    };
    try {
      const segments = segmentsOf(this.root, file);
      const real = segments && followLinks(file);
      const isPermitted =
        real && segmentsOf(realpathSync.native(this.root), real) && !(await this.mounted.isSecret(real));
      return isPermitted ? segments.join("/") : undefined;
    } catch {
      return undefined;
    }
  }

  async find(reference: string): Promise<{ file: string; name: string }> {
    // Checked before it is looked for, so that a refusal tells nothing of what is outside.
    const literal = path.resolve(this.root, reference.replaceAll("\\", "/"));
    const file = (await this.nameOf(literal)) && locate(literal, this.root).path;
    const name = file && (await this.nameOf(file));
    if (file && name) return { file, name };
    throw new Fault("MessageNotSupported", `${reference} cannot be edited. ${FILE_RULE}`);
  }

  /** The nearest to the root first. */
  async manifests(): Promise<string[]> {
    const found: string[] = [];
    const folders = [this.root];
    for (const folder of folders) {
      const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
      for (const entry of entries.sort((a, b) => a.name.localeCompare(b.name, "en"))) {
        const file = path.join(folder, entry.name);
        if (entry.isDirectory() && !isHidden(entry.name) && folders.length < MAX_FOLDERS) folders.push(file);
        const name = !entry.isDirectory() && hasManifestName(file) && (await this.nameOf(file));
        if (name && found.push(name) === MAX_LISTED) return found;
      }
    }
    return found;
  }
}
