/** Moves compiled code back to the lines of its source, so that a stack names the right line without a source map. */
import { SourceMap, type SourceMapPayload } from "node:module";

/** The indices of the longest run of values that never decrease. */
function longestRun(values: readonly (number | undefined)[]): Set<number> {
  const ends: number[] = [];
  const previous = new Map<number, number | undefined>();
  values.forEach((value, index) => {
    if (value === undefined) return;
    const length = ends.findLastIndex((end) => values[end]! <= value) + 1;
    previous.set(index, ends[length - 1]);
    ends[length] = index;
  });
  const run = new Set<number>();
  for (let index = ends.at(-1); index !== undefined; index = previous.get(index)) run.add(index);
  return run;
}

/**
 * Joins and spaces out lines, which is safe since the compiler ends every statement with a semicolon. Line breaks
 * within the `literals`, given as offsets, are data and stay. Code that the compiler moved, such as the calls of
 * decorators, goes on the line before it.
 */
export function keepLines(code: string, mapText: string, literals: readonly (readonly [number, number])[]): string {
  const map = new SourceMap(JSON.parse(mapText) as SourceMapPayload);
  const lines = code.split("\n");
  const origins = lines.map((text, line) => {
    const entry = map.findEntry(line, Math.max(text.search(/\S/), 0));
    return "originalLine" in entry && entry.generatedLine === line ? entry.originalLine : undefined;
  });
  const inPlace = longestRun(origins);
  const multiline = literals.filter(([start, end]) => code.slice(start, end).includes("\n"));
  let [result, current, offset] = ["", 0, 0];
  lines.forEach((text, line) => {
    const mustBreak =
      multiline.some(([start, end]) => start < offset && offset < end) || /^\s*(?:\/\/|#!)/.test(lines[line - 1] ?? "");
    const breaks = mustBreak ? 1 : inPlace.has(line) ? Math.max(origins[line]! - current, 0) : 0;
    result += (breaks === 0 && line > 0 ? " " : "\n".repeat(breaks)) + text;
    current += breaks;
    offset += text.length + 1;
  });
  return result;
}
