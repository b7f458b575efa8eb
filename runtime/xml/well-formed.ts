/**
 * Checks that a document is well-formed and within the limits, before any tree takes up memory. fast-xml-parser's own
 * validator is not enough: it accepts two roots, undefined entities, `<` in an attribute, `]]>` in text, control
 * characters and `--` in a comment.
 */
import { Cursor, SyntaxFault, UnexpectedEnd } from "./cursor.js";
import { checkDeclaration } from "./declaration.js";
import { diagnose } from "./diagnose.js";
import { XmlError } from "./error.js";
import { forbiddenCharacter } from "./escape.js";
import { MAX_DEPTH, MAX_ELEMENTS } from "./limits.js";
import { LineCounter } from "./lines.js";
import { LONG_SPAN, type Span } from "./mask.js";
import { resolveReference } from "./references.js";
import { OUTERMOST_SCOPE, Scopes, type Scope, type WrittenAttribute } from "./scopes.js";

interface StartTag {
  readonly name: string;
  readonly start: number;
  readonly line: number;
  readonly scope: Scope;
}

const TEXT = /[^<&\]]*/y;
const STRAY_TEXT = /[^<&]*/y;
const DOUBLE_QUOTED = /[^"<&]*/y;
const SINGLE_QUOTED = /[^'<&]*/y;
const OUTSIDE_ROOT = "text data outside of root node.";
const BAD_ATTRIBUTE_NAME = "disallowed character in attribute name.";

/** A part of the document that ends between two nodes, inside `depth` open elements. */
export interface Piece {
  readonly end: number;
  readonly depth: number;
}

/** How to hand a well-formed document to the parser. */
export interface ParsePlan {
  /** The spans that `Mask` must hide from the parser, in order. */
  readonly toMask: readonly Span[];
  readonly pieces: readonly Piece[];
}

/** @throws XmlError */
export function checkWellFormed(source: string, pieceLength: number): ParsePlan {
  return new Checker(source, pieceLength).check();
}

class Checker {
  private readonly cursor: Cursor;
  private readonly lines: LineCounter;
  private readonly scopes = new Scopes();
  private readonly open: StartTag[] = [];
  private readonly toMask: Span[] = [];
  private readonly pieces: Piece[] = [];
  /** The offset of the first character that XML cannot hold. */
  private readonly forbiddenAt: number;
  private root: StartTag | undefined;
  private sawRootName = false;
  private elements = 0;
  private lastTagEnd = 0;

  constructor(
    private readonly source: string,
    private readonly pieceLength: number,
  ) {
    this.cursor = new Cursor(source, 0);
    this.lines = new LineCounter(source);
    this.forbiddenAt = forbiddenCharacter(source)?.offset ?? Infinity;
  }

  check(): ParsePlan {
    try {
      this.document();
      return { toMask: this.toMask, pieces: [...this.pieces, { end: this.source.length, depth: 0 }] };
    } catch (fault) {
      if (!(fault instanceof SyntaxFault)) throw fault;
      const { source, open, root, lastTagEnd } = this;
      const stopped = Math.min(fault.stopped, this.forbiddenAt + 1);
      const reason = (fault instanceof UnexpectedEnd ? this.unfinished() : undefined) ?? fault.message;
      throw diagnose({ source, reason, open, root, lastTagEnd, stopped });
    }
  }

  /** What the document still lacks at this point. */
  private unfinished(): string | undefined {
    if (!this.sawRootName) return "document must contain a root element.";
    return this.open.length > 0 ? `unclosed tag: ${this.open.at(-1)!.name}` : undefined;
  }

  private document(): void {
    const { cursor } = this;
    cursor.skipSpace();
    this.lastTagEnd = cursor.at;
    cursor.skip("\uFEFF");
    const first = cursor.at;
    let pieceStart = 0;
    for (this.text(); cursor.skip("<"); this.text()) {
      const start = cursor.at - 1;
      if (start - pieceStart >= this.pieceLength)
        this.pieces.push({ end: (pieceStart = start), depth: this.open.length });
      if (cursor.skip("/")) this.endTag();
      else if (cursor.skip("!")) this.commentOrCdata();
      else if (cursor.skip("?")) this.instruction(start, start === first);
      else this.startTag(start);
    }
    if (this.unfinished()) cursor.failAtEnd();
    this.checkCharacters();
  }

  private text(): void {
    const { cursor } = this;
    const start = cursor.at;
    if (this.open.length === 0) {
      cursor.skipSpace();
      if (cursor.read(STRAY_TEXT) !== "" || cursor.peek() === "&") cursor.failAtNext(OUTSIDE_ROOT);
    } else {
      for (cursor.read(TEXT); cursor.peek() !== "<" && cursor.peek() !== ""; cursor.read(TEXT)) {
        if (cursor.skip("&")) this.reference();
        else if (cursor.skip("]]>")) cursor.fail('the string "]]>" is disallowed in char data.');
        else cursor.skip("]");
      }
    }
    this.maskIfLong(this.open.length === 0 ? "ignored" : "text", start);
  }

  private reference(): void {
    const { cursor } = this;
    const start = cursor.at;
    cursor.skipPast(";");
    if (resolveReference(this.source.slice(start, cursor.at - 1)) === undefined) cursor.fail("undefined entity.");
  }

  private commentOrCdata(): void {
    const { cursor } = this;
    if (cursor.skip("--")) {
      cursor.skipPast("--");
      if (!cursor.skip(">")) cursor.failAtNext("malformed comment.");
    } else if (cursor.skip("[CDATA[")) {
      if (this.open.length === 0) cursor.fail(OUTSIDE_ROOT);
      cursor.skipPast("]]>");
    } else {
      // A DOCTYPE is refused here too. `diagnose` tells it from a mistyped comment by its keyword.
      cursor.read(/(?:\r\n|[^]){0,6}/y);
      cursor.failAtNext("incorrect syntax.");
    }
  }

  private instruction(start: number, isFirst: boolean): void {
    const { cursor } = this;
    const target = cursor.readName();
    const targetEnds = /[? \t\r\n]/.test(cursor.peek());
    if (!targetEnds) cursor.failAtNext("disallowed character in processing instruction name.");
    if (target === "") cursor.failAtNext("processing instruction without a target.");
    if (target === "xml") {
      if (!isFirst) cursor.failAtNext("an XML declaration must be at the start of the document.");
      checkDeclaration(cursor);
    } else {
      cursor.skipPast("?>");
      if (target.toLowerCase() === "xml") cursor.fail("the XML declaration must appear at the start of the document.");
    }
    if (/["']/.test(this.source.slice(start, cursor.at))) this.toMask.push({ kind: "ignored", start, end: cursor.at });
    else this.maskIfLong("ignored", start);
  }

  private startTag(start: number): void {
    const { cursor, open } = this;
    const name = cursor.readName();
    if (name === "") cursor.failAtNext("disallowed character in tag name");
    if (this.root && open.length === 0) cursor.failAtNext("documents may contain only one root.");
    this.sawRootName ||= cursor.peek() !== "";
    const attributes = this.attributes();
    const isEmpty = cursor.skip("/");
    if (!cursor.skip(">")) cursor.failAtNext("forward-slash in opening tag not followed by >.");
    if (attributes.length > 1) this.checkUnique(attributes);
    this.checkCharacters();

    const line = this.lines.lineAt(start);
    this.checkLimits(line);
    const { scope } = this.scopes.resolveTag(open.at(-1)?.scope ?? OUTERMOST_SCOPE, name, attributes, line);
    const tag = { name, start, line, scope };
    this.root ??= tag;
    if (!isEmpty) open.push(tag);
    this.maskIfLong("startTag", start);
    this.lastTagEnd = cursor.at;
  }

  private attributes(): WrittenAttribute[] {
    const { cursor } = this;
    const attributes: WrittenAttribute[] = [];
    for (let spaced = cursor.skipSpace(); cursor.peek() !== ">" && cursor.peek() !== "/"; spaced = cursor.skipSpace()) {
      if (!spaced && attributes.length === 0) cursor.failAtNext("disallowed character in tag name.");
      const start = cursor.at;
      const name = cursor.readName();
      if (name === "") cursor.failAtNext(BAD_ATTRIBUTE_NAME);
      if (!spaced) new Cursor(this.source, start).failAtNext("no whitespace between attributes.");
      const nameEnded = cursor.skipSpace() || cursor.peek() === ">";
      if (!cursor.skip("=")) cursor.failAtNext(nameEnded ? "attribute without value." : BAD_ATTRIBUTE_NAME);
      cursor.skipSpace();
      attributes.push([name, this.attributeValue()]);
    }
    return attributes;
  }

  private attributeValue(): string {
    const { cursor } = this;
    const quote = cursor.peek();
    if (!cursor.skip('"') && !cursor.skip("'")) cursor.failAtNext("unquoted attribute value.");
    const start = cursor.at;
    const plain = quote === '"' ? DOUBLE_QUOTED : SINGLE_QUOTED;
    for (cursor.read(plain); cursor.skip("&"); cursor.read(plain)) this.reference();
    if (!cursor.skip(quote)) cursor.failAtNext("disallowed character.");
    return this.source.slice(start, cursor.at - 1);
  }

  private endTag(): void {
    const { cursor, open } = this;
    const name = cursor.readName();
    cursor.skipSpace();
    if (!cursor.skip(">")) cursor.failAtNext("disallowed character in closing tag.");
    if (name !== open.at(-1)?.name) cursor.fail("tags do not match.");
    this.checkCharacters();
    open.pop();
    this.lastTagEnd = cursor.at;
  }

  private maskIfLong(kind: Span["kind"], start: number): void {
    const end = this.cursor.at;
    if (end - start >= LONG_SPAN) this.toMask.push({ kind, start, end });
  }

  private checkUnique(attributes: readonly WrittenAttribute[]): void {
    const seen = new Set<string>();
    for (const [name] of attributes) {
      if (seen.has(name)) this.cursor.fail(`duplicate attribute: ${name}.`);
      seen.add(name);
    }
  }

  private checkCharacters(): void {
    if (this.forbiddenAt < this.cursor.at) this.cursor.fail("disallowed character.");
  }

  private checkLimits(line: number): void {
    if (this.open.length >= MAX_DEPTH) {
      throw new XmlError(`Elements are nested more than ${MAX_DEPTH} deep. Look for missing end tags.`, line);
    }
    if (++this.elements > MAX_ELEMENTS) {
      const limit = MAX_ELEMENTS.toLocaleString("en-US");
      throw new XmlError(`The document has more than ${limit} elements. Split it.`, line);
    }
  }
}
