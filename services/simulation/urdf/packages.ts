/** Finds the files that a description names, by path or by `package://`. */
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { findBelow } from "../scene/meshes.js";

/** Each package's folder by its name, or a list of folders that are packages or hold them. */
export type Packages = Readonly<Record<string, string>> | readonly string[];

function ancestorsOf(file: string): string[] {
  const parent = path.dirname(file);
  return parent === file ? [] : [parent, ...ancestorsOf(parent)];
}

function isPackage(folder: string, name: string): boolean {
  if (path.basename(folder) === name) return true;
  const manifest = path.join(folder, "package.xml");
  return existsSync(manifest) && /<name>\s*([^<\s]+)/.exec(readFileSync(manifest, "utf8"))?.[1] === name;
}

const listed = (variable: string): string[] => (process.env[variable] ?? "").split(path.delimiter).filter(Boolean);

/** Files that were written on Windows often have the wrong letter case. */
function existing(folder: string, name: string): string | undefined {
  const file = path.resolve(folder, name);
  return existsSync(file) ? file : findBelow(folder, name);
}

export class FileFinder {
  constructor(
    /** The absolute path of the description's main file. */
    private readonly main: string,
    private readonly packages: Packages = [],
  ) {}

  /** `from` is the file that names it. Throws an error that lists the folders searched. */
  find(reference: string, from: string): string {
    const written = reference
      .trim()
      .replaceAll("\\", "/")
      .replace(/^file:\/\//, "");
    const [, name, rest = written] = /^(?:package|model):\/\/+([^/]+)\/*(.*)$/.exec(written) ?? [];
    if (name === undefined && /^\w\w+:\/\//.test(written)) throw new Error("only local files are read");
    const folders = name === undefined ? [path.dirname(this.main), path.dirname(from)] : this.foldersOf(name, from);
    const searched = name === undefined && path.isAbsolute(rest) ? [path.dirname(rest)] : [...new Set(folders)];
    // An include is relative to its own file, and a mesh to the main one.
    if (name === undefined && !/\.(stl|dae|obj)$/i.test(rest)) searched.reverse();
    for (const folder of searched) {
      const file = existing(folder, rest);
      if (file !== undefined) return file;
    }
    const hint = name === undefined ? "" : `; if the package "${name}" is elsewhere, add it to the packages`;
    throw new Error(`it was not found in ${searched.join(", ")}${hint}`);
  }

  private foldersOf(name: string, from: string): string[] {
    const { packages } = this;
    const isList = (given: Packages): given is readonly string[] => Array.isArray(given);
    if (!isList(packages) && Object.hasOwn(packages, name)) return [path.resolve(packages[name]!)];
    const ancestors = [...ancestorsOf(from), ...ancestorsOf(this.main)];
    const holders = [
      ...(isList(packages) ? packages.map((folder) => path.resolve(folder)) : []),
      ...ancestors,
      ...listed("ROS_PACKAGE_PATH"),
      ...listed("AMENT_PREFIX_PATH").map((prefix) => path.join(prefix, "share")),
    ];
    const candidates = holders.map((folder) => (isPackage(folder, name) ? folder : path.join(folder, name)));
    const present = candidates.filter((folder) => existsSync(folder));
    // A package that was downloaded alone often has another folder name, such as "arm-main".
    return present.length > 0 ? present : [...ancestorsOf(from).slice(0, 3), ...candidates];
  }
}
