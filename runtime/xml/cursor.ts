// A surrogate counts as a name character here. One without its pair is refused as a forbidden character.
const NAME_START = String.raw`:A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C-\u200D\u2070-\u218F\u2C00-\u2FEF\u3001-\uDB7F\uF900-\uFDCF\uFDF0-\uFFFD`;
const NAME_PART = String.raw`\u0300-\u036F\uDC00-\uDFFF\d.\-\xB7\u203F\u2040${NAME_START}`;
const NAME = new RegExp(`[${NAME_START}][${NAME_PART}]*`, "y");

/** Text that breaks XML's grammar. `diagnose` turns it into a message for the user. */
export class SyntaxFault extends Error {
  constructor(
    reason: string,
    /** The offset up to which the text was read. */
    readonly stopped: number,
  ) {
    super(reason);
  }
}

/** A reading position in a document's source. It only moves forward. */
export class Cursor {
  constructor(
    readonly source: string,
    public at: number,
  ) {}

  /** The next character, or "" at the end. */
  peek(): string {
    return this.source.charAt(this.at);
  }

  /** Moves past `text` if it comes next. */
  skip(text: string): boolean {
    if (!this.source.startsWith(text, this.at)) return false;
    this.at += text.length;
    return true;
  }

  /** Moves past white space, and says whether there was any. */
  skipSpace(): boolean {
    const from = this.at;
    for (let next = this.peek(); next === " " || next === "\n" || next === "\r" || next === "\t"; next = this.peek()) {
      this.at++;
    }
    return this.at > from;
  }

  /** Moves past one character. CRLF and a surrogate pair each count as one. */
  skipCharacter(): void {
    if (!this.skip("\r\n")) this.at += (this.source.codePointAt(this.at) ?? 0) > 0xffff ? 2 : 1;
  }

  /** Moves past the next `closer`, which must exist. */
  skipPast(closer: string): void {
    const index = this.source.indexOf(closer, this.at);
    if (index < 0) this.failAtEnd();
    this.at = index + closer.length;
  }

  /** Reads what a sticky pattern matches here, which may be nothing. */
  read(pattern: RegExp): string {
    const from = (pattern.lastIndex = this.at);
    if (pattern.test(this.source)) this.at = pattern.lastIndex;
    return this.source.slice(from, this.at);
  }

  /** Reads a name with its prefix, or "" if none starts here. */
  readName(): string {
    return this.read(NAME);
  }

  /** Refuses what has just been read. */
  fail(reason: string): never {
    throw new SyntaxFault(reason, this.at);
  }

  /** Refuses the next character. */
  failAtNext(reason: string): never {
    if (this.at >= this.source.length) this.failAtEnd();
    this.skipCharacter();
    this.fail(reason);
  }

  /** Refuses a document that ends too early. */
  failAtEnd(): never {
    throw new UnexpectedEnd("unexpected end.", this.source.length);
  }
}

/** The document ends in the middle of something. */
export class UnexpectedEnd extends SyntaxFault {}
