/**
 * Hides from fast-xml-parser the well-formed input that it mishandles. Every offset stays the same. The placeholders
 * are control characters, which a well-formed document cannot hold.
 *
 * - It reads quotes in a processing instruction as attributes, so an apostrophe there makes it miss the end.
 * - It takes U+1680 and U+FEFF for white space, although a name may hold them.
 * - It joins text, and the tabs in a tag, a character at a time. Each takes about 32 bytes until the text or tag ends.
 */

export interface Span {
  /** An ignored span is a processing instruction, or white space outside the root. */
  readonly kind: "text" | "startTag" | "ignored";
  readonly start: number;
  readonly end: number;
}

/** A span of this many characters or more is masked to save memory. */
export const LONG_SPAN = 16 * 1024;

const LONG_TEXT_PLACEHOLDER = "\x03";

export class Mask {
  /** What the parser is given. */
  readonly masked: string;
  private readonly hasFalseSpaces: boolean;
  /** The first text of the document is last. */
  private readonly longTexts: string[] = [];

  constructor(source: string, spans: readonly Span[]) {
    let masked = "";
    let done = 0;
    for (const { kind, start, end } of spans) {
      masked += source.slice(done, start) + this.hide(kind, source.slice(start, end));
      done = end;
    }
    masked += source.slice(done);
    this.longTexts.reverse();
    this.hasFalseSpaces = /[\u1680\uFEFF]/.test(masked);
    this.masked = this.hasFalseSpaces ? masked.replaceAll("\u1680", "\x01").replaceAll("\uFEFF", "\x02") : masked;
  }

  /** Restores a name, an attribute's value or a CDATA section. */
  restore(parsed: string): string {
    return this.hasFalseSpaces ? parsed.replaceAll("\x01", "\u1680").replaceAll("\x02", "\uFEFF") : parsed;
  }

  /** Restores text. Call it for each text in document order. */
  restoreText(parsed: string): string {
    const text = this.restore(parsed);
    return this.longTexts.length === 0 ? text : text.replaceAll(LONG_TEXT_PLACEHOLDER, () => this.longTexts.pop()!);
  }

  private hide(kind: Span["kind"], part: string): string {
    // A tab in a start tag means the same as a space, even in an attribute's value.
    if (kind === "startTag") return part.replace(/\t+/g, (tabs) => " ".repeat(tabs.length));
    if (kind === "ignored") return "<?".padEnd(part.length - "?>".length, "x") + "?>";
    this.longTexts.push(part.replace(/\r\n?/g, "\n"));
    return `${LONG_TEXT_PLACEHOLDER}<!--`.padEnd(part.length - "-->".length) + "-->";
  }
}
