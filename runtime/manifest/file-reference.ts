/** What a file name in a manifest means on this machine. Most were written on Windows, for another installation. */
import path from "node:path";
import { locate } from "../store/locate.js";

export interface FoundFile {
  readonly path: string;
  readonly exists: boolean;
  /** Present when it is not where the manifest says. */
  readonly note?: string;
}

const MOUNTED =
  /^(?:(?:http|dssp\.tcp):\/\/(?:localhost|127\.0\.0\.1)(?::\d+)?(?:\/(?=store\/)|\/mountpoint\/)|\/mountpoint\/)/i;
const WINDOWS_ABSOLUTE = /^(?:[a-z]:[\\/]|\\\\)/i;

export const hasScheme = (text: string): boolean => /^[a-z][a-z\d+.-]+:\/\//i.test(text);

/** The part after /mountpoint/, which is relative to the node's root. */
export const mountedPath = (text: string): string | undefined =>
  MOUNTED.test(text) ? text.replace(MOUNTED, "") : undefined;

export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // A percent sign that begins no escape stands for itself.
    return text;
  }
}

/** A file whose name really holds `%20` wins over one with a space. */
function locateEscaped(reference: string, folder: string): FoundFile {
  const literal = locate(reference, folder);
  return literal.exists ? literal : locate(unescaped(reference), folder);
}

function pathOfFileUri(uri: string): string {
  const rest = uri.replace(/^file:(\/\/(localhost)?(?=\/))?/i, "");
  return /^\/*[a-z]:/i.test(rest) ? rest.replace(/^\/+/, "") : rest.replace(/^\/\//, "\\\\");
}

/** @throws Error when the text names no file of this machine, or more than one. */
export function findFile(text: string, folder: string, root: string): FoundFile {
  const reference = /^file:/i.test(text) ? pathOfFileUri(text) : text;
  const beside = (): FoundFile => {
    const found = locateEscaped(path.win32.basename(reference), folder);
    return { ...found, note: `${text} is not on this machine, so ${found.path} stands for it. Write just its name.` };
  };

  const mounted = mountedPath(reference);
  if (mounted === undefined && hasScheme(reference)) {
    throw new Error(`${text} is not a file of this machine. Copy it beside the manifest, and write just its name.`);
  }
  const isWindowsPath = WINDOWS_ABSOLUTE.test(reference);
  if (isWindowsPath && process.platform !== "win32") return beside();
  const found = mounted === undefined ? locateEscaped(reference, folder) : locateEscaped(mounted, root);
  if (found.exists || (mounted === undefined && !isWindowsPath)) return found;
  const namesake = beside();
  return namesake.exists ? namesake : found;
}
