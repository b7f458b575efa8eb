/** npm packages on disk. */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import path from "node:path";
import { explain } from "./file-errors.js";

type Ranges = Readonly<Record<string, string>>;

export interface PackageFile {
  readonly name?: string;
  readonly version?: string;
  readonly type?: string;
  readonly main?: string;
  readonly files?: readonly string[];
  readonly engines?: Ranges;
  readonly dependencies?: Ranges;
  readonly optionalDependencies?: Ranges;
  readonly peerDependencies?: Ranges;
  readonly peerDependenciesMeta?: Readonly<Record<string, { readonly optional?: boolean }>>;
  readonly devDependencies?: Ranges;
  readonly imports?: unknown;
  readonly exports?: unknown;
  readonly dsshost?: { readonly services?: unknown };
}

export function readPackage(folder: string): PackageFile {
  const file = path.join(folder, "package.json");
  try {
    return (JSON.parse(readFileSync(file, "utf8").replace(/^\uFEFF/, "")) as PackageFile | null) ?? {};
  } catch (error) {
    throw new Error(`${file}: ${explain(error)}`, { cause: error });
  }
}

/** The folder and all above it, the nearest first. */
export const foldersUpFrom = (folder: string): string[] =>
  path.dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(path.dirname(folder))];

const isPackage = (folder: string): boolean => existsSync(path.join(folder, "package.json"));

/** The real folder of the package that an import of `name` in `folder` would get. */
export function findPackage(name: string, folder: string): string | undefined {
  const found = foldersUpFrom(folder)
    .map((each) => path.join(each, "node_modules", name))
    .find(isPackage);
  return found && realpathSync(found);
}

/** The folder of the package that a file belongs to. */
export const packageAround = (file: string): string | undefined => foldersUpFrom(path.dirname(file)).find(isPackage);
