/** Edits that fit in with a document as its author laid it out: its line ends, its indentation and its comments. */
import { replaceContent, type Edit } from "./edit.js";
import type { XmlDocument, XmlElement } from "./tree.js";

type Span = Pick<Edit, "start" | "end">;

const CONTENT_PARTS = /<!--.*?-->|<\?.*?\?>|(?:<!\[CDATA\[.*?]]>|[^<]+)+/gs;
const TRAILING_COMMENTS = /(?:[ \t]*<!--(?:(?!-->).)*-->)+(?=[ \t]*[\r\n])/sy;
const isCommentOrInstruction = (part: string): boolean => part.startsWith("<!--") || part.startsWith("<?");

export class Formatting {
  /** Empty when the root's content is all on one line. */
  readonly newline: string;
  readonly indentStep: string;
  private readonly source: string;

  constructor({ root, source }: XmlDocument) {
    this.source = source;
    const [first] = root.children;
    const lineEnd = /\r\n?|\n/.exec(first ? source.slice(root.contentStart, root.contentEnd) : source)?.[0];
    this.newline = lineEnd ?? (first ? "" : "\n");
    this.indentStep = (first && this.indentOf(first)?.slice(this.indentOf(root)?.length)) ?? "  ";
  }

  /** Undefined when the element does not begin its line. */
  indentOf({ start }: XmlElement): string | undefined {
    const blank = this.source.slice(this.blankBefore(start), start);
    const lineStart = Math.max(blank.lastIndexOf("\n"), blank.lastIndexOf("\r")) + 1;
    return lineStart > 0 ? blank.slice(lineStart) : undefined;
  }

  /** The indentation of the element's children. Undefined when they run on in one line. */
  indentWithin(parent: XmlElement): string | undefined {
    if (this.newline === "") return undefined;
    if (parent.children.length === 0) return (this.indentOf(parent) ?? "") + this.indentStep;
    for (const child of parent.children) {
      const indent = this.indentOf(child);
      if (indent !== undefined) return indent;
    }
    return undefined;
  }

  /** Each child with what belongs to it: the comments above it, and those that end its last line. */
  spansOfChildren(parent: XmlElement): Map<XmlElement, Span> {
    let start = this.afterComments(parent.contentStart);
    return new Map(parent.children.map((child) => [child, { start, end: (start = this.afterComments(child.end)) }]));
  }

  /** Adds elements after the child `previous`, or before all children. A parent without any takes one such edit only. */
  insert(parent: XmlElement, previous: XmlElement | undefined, elements: readonly string[]): Edit {
    const indent = this.indentWithin(parent);
    const text = elements.map((element) => (indent === undefined ? "" : this.newline + indent) + element).join("");
    if (parent.children.length > 0) {
      const start = this.afterComments(previous?.end ?? parent.contentStart);
      return { start, end: start, text };
    }
    const closing = this.newline && this.newline + (this.indentOf(parent) ?? "");
    return replaceContent(this.source, parent, this.contentOf(parent).trimEnd() + text + closing);
  }

  /** Takes an element away, and its line too unless a comment is left on it. */
  remove({ start, end }: XmlElement): Edit {
    const commented = this.afterComments(end) > end;
    if (!commented) return { start: this.blankBefore(start), end, text: "" };
    return { start, end: this.source.indexOf("<", end), text: "" };
  }

  /** Changes the text of an element without children. Its comments stay, and with `keepPadding` its white space. */
  setText(element: XmlElement, escaped: string, keepPadding: boolean): Edit {
    const parts: string[] = this.contentOf(element).match(CONTENT_PARTS) ?? [];
    const valueAt = parts.findIndex((part) => !isCommentOrInstruction(part) && part.trim() !== "");
    const rewritten = parts.map((part, index) => {
      if (isCommentOrInstruction(part)) return part;
      const text = index === valueAt ? escaped : "";
      return keepPadding ? part.replace(part.trim(), () => text) : text;
    });
    return replaceContent(this.source, element, (valueAt < 0 ? escaped : "") + rewritten.join(""));
  }

  /** Puts other markup in an element's place. Comments in an element without children move in front of it. */
  replace(element: XmlElement, markup: string): Edit {
    const parts = element.children.length === 0 ? this.contentOf(element).match(CONTENT_PARTS) : null;
    return {
      start: element.start,
      end: element.end,
      text: (parts?.filter(isCommentOrInstruction).join("") ?? "") + markup,
    };
  }

  private contentOf({ contentStart, contentEnd }: XmlElement): string {
    return this.source.slice(contentStart, contentEnd);
  }

  private blankBefore(offset: number): number {
    let start = offset;
    while (start > 0 && this.source.charCodeAt(start - 1) <= 0x20) start--;
    return start;
  }

  private afterComments(offset: number): number {
    TRAILING_COMMENTS.lastIndex = offset;
    return offset + (TRAILING_COMMENTS.exec(this.source)?.[0].length ?? 0);
  }
}
