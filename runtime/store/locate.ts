/** Finds the file that a reference written on Windows means, on a file system that minds slashes and letter case. */
import { existsSync, readdirSync } from "node:fs";
import path from "node:path";

const folded = (name: string): string => name.normalize("NFC").toLowerCase();

/**
 * Resolves `reference` against `folder`. An exact match wins; otherwise backslashes and letter case are forgiven in
 * every segment. The path of an absent file has the real case of the folders that do exist.
 * @throws Error when several files match, or several folders could hold an absent one.
 */
export function locate(reference: string, folder: string): { path: string; exists: boolean } {
  const literal = path.resolve(folder, reference);
  if (existsSync(literal)) return { path: literal, exists: true };

  const wanted = path.resolve(folder, reference.replaceAll("\\", "/"));
  const root = commonFolder(path.resolve(folder), wanted);
  const segments = path.relative(root, wanted).split(path.sep);
  let matches = [root];
  let depth = 0;
  for (; depth < segments.length; depth++) {
    const deeper = matches.flatMap((parent) => entriesLike(segments[depth]!, parent));
    if (deeper.length === 0) break;
    matches = deeper;
  }

  const exact = path.join(root, ...segments.slice(0, depth));
  const best = matches.includes(exact) ? [exact] : matches;
  if (best.length > 1) {
    throw new Error(
      `"${reference}" could mean ${best.toSorted().join(" or ")}. Write its letter case exactly, or rename one.`,
    );
  }
  return { path: path.join(best[0]!, ...segments.slice(depth)), exists: depth === segments.length };
}

/** The existing folder that both paths share. Its case is right already, and its namesakes are no rivals. */
function commonFolder(folder: string, file: string): string {
  const parent = path.dirname(folder);
  if (parent === folder) return path.parse(file).root;
  return file.startsWith(folder + path.sep) && existsSync(folder) ? folder : commonFolder(parent, file);
}

function entriesLike(name: string, parent: string): string[] {
  const wanted = folded(name);
  let names: string[];
  try {
    names = readdirSync(parent).filter((entry) => folded(entry) === wanted);
  } catch {
    // A folder that cannot be listed may still be passed through.
    names = [name];
  }
  return names.map((entry) => path.join(parent, entry)).filter((entry) => existsSync(entry));
}
