/** Changes a document's source in place. Whatever no edit covers stays as it is, character for character. */
import { tagNameAt } from "./names.js";
import type { XmlElement } from "./tree.js";

/** Puts `text` in the place of the source from `start` up to `end`. With equal offsets it inserts. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/**
 * All offsets refer to the original source, and edits may come in any order but must not overlap. Insertions at one
 * offset keep their order. With `range`, only that part of the source is returned.
 */
export function applyEdits(
  source: string,
  edits: readonly Edit[],
  range: { readonly start: number; readonly end: number } = { start: 0, end: source.length },
): string {
  let result = "";
  let done = range.start;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    if (start < done || end < start || end > range.end) {
      throw new RangeError(`The edit of ${start} to ${end} overlaps another or lies outside the source.`);
    }
    result += source.slice(done, start) + text;
    done = end;
  }
  return result + source.slice(done, range.end);
}

/** Gives an element other content, which is markup. `<a/>` gains an end tag; attributes stay. */
export function replaceContent(source: string, element: XmlElement, markup: string): Edit {
  const { contentStart, contentEnd, end } = element;
  if (contentStart < end || markup === "") return { start: contentStart, end: contentEnd, text: markup };
  const start = element.start + source.slice(element.start, end - "/>".length).trimEnd().length;
  return { start, end, text: `>${markup}</${tagNameAt(source, element.start)}>` };
}
