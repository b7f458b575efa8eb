/**
 * Maps the package's own stack frames to its TypeScript source. Node's `--enable-source-maps` parses every map as its
 * module loads, which slows start-up. Here a map is read only when a logged stack first passes through its file.
 */
import { readFileSync } from "node:fs";
import { SourceMap, type SourceMapPayload } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { builtFile } from "../store/package-files.js";

const FRAME = /^( +at (?:async |[^(\n]*\()?)(file:\S+\.js):(\d+):(\d+)/gm;
const maps = new Map<string, SourceMap>();

function mapOf(file: string): SourceMap {
  let map = maps.get(file);
  if (map === undefined) {
    const payload = JSON.parse(readFileSync(`${file}.map`, "utf8")) as SourceMapPayload;
    // The source text is most of a map, and only a debugger needs it.
    maps.set(file, (map = new SourceMap({ ...payload, sourcesContent: [] })));
  }
  return map;
}

function sourcePosition(url: string, line: number, column: number): string | undefined {
  try {
    const file = path.normalize(fileURLToPath(url));
    if (!file.startsWith(builtFile(path.sep))) return undefined;
    const entry = mapOf(file).findEntry(line - 1, column - 1);
    if (!("originalSource" in entry)) return undefined;
    const source = path.resolve(path.dirname(file), entry.originalSource);
    return `${source}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  } catch {
    // A packed application has no maps. Its frames are logged as they are.
    return undefined;
  }
}

/** The stack with each frame in dist/ replaced by its source file, line and column. Other frames are unchanged. */
export const mapStack = (stack: string): string =>
  stack.replace(FRAME, (frame, start: string, url: string, line: string, column: string) => {
    const position = sourcePosition(url, Number(line), Number(column));
    return position === undefined ? frame : start + position;
  });
