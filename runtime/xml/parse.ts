/**
 * Parses strictly: what is not well-formed XML 1.0 with namespaces is refused, and so is a DOCTYPE. Only white space
 * before the declaration and a wrongly declared encoding are forgiven. Nothing is trimmed or converted.
 *
 * `checkWellFormed` refuses bad input, fast-xml-parser parses the rest, and `TreeBuilder` resolves the names in its tree.
 */
import { createRequire } from "node:module";
import type * as FastXmlParser from "fast-xml-parser";
import { decodeXml } from "./encoding.js";
import { checkSize, MAX_DEPTH } from "./limits.js";
import { LineCounter } from "./lines.js";
import { Mask } from "./mask.js";
import { decodeReferences } from "./references.js";
import { OUTERMOST_SCOPE, Scopes, type Scope, type WrittenAttribute } from "./scopes.js";
import type { XmlDocument, XmlElement } from "./tree.js";
import { checkWellFormed, type Piece } from "./well-formed.js";

/** A node of the parser's ordered tree. A comment has none of the named keys. */
interface ParsedNode {
  readonly element?: readonly ParsedNode[];
  readonly "#text"?: string;
  readonly "#cdata"?: readonly [{ readonly "#text": string }];
  readonly [metadata: symbol]: { readonly startIndex: number; readonly endIndex: number };
}

/** The parser refuses or renames an element such as `constructor`, so it sees each name behind this prefix. */
const NAME_PREFIX = "<";

/**
 * The parser's tree takes many times the memory of ours, so it gets the document in pieces of about this many
 * characters, and each piece's tree is dropped before the next is made.
 */
const PIECE_LENGTH = 32 * 1024;

type OpenElement = { -readonly [Key in keyof XmlElement]: XmlElement[Key] } & { children: XmlElement[]; scope: Scope };

// The package's CommonJS build is one file, and loads in a fifth of the time that its ES modules take.
let library: typeof FastXmlParser | undefined;
const fastXmlParser = (): typeof FastXmlParser =>
  (library ??= createRequire(import.meta.url)("fast-xml-parser") as typeof FastXmlParser);

/**
 * In an element written as `<a/>`, `contentStart` and `contentEnd` both equal `end`.
 * @throws XmlError
 */
export function parseXml(input: Uint8Array | string, pieceLength = PIECE_LENGTH): XmlDocument {
  checkSize(input.length);
  const text = typeof input === "string" ? input : decodeXml(input).text;
  const source = text.replace(/^\uFEFF+/, "");
  const { toMask, pieces } = checkWellFormed(source, pieceLength);
  return { root: new TreeBuilder(source, new Mask(source, toMask)).build(pieces), source };
}

class TreeBuilder {
  private readonly scopes = new Scopes();
  private readonly lines: LineCounter;
  private readonly metadata = fastXmlParser().XMLParser.getMetaDataSymbol() as unknown as symbol;
  /** What the parser reported for each start tag of the current piece, in document order. */
  private readonly names: string[] = [];
  private readonly attributes = new Map<number, WrittenAttribute[]>();
  private built = 0;
  /** The latest element at each depth. Those that a piece leaves open are continued by the next. */
  private readonly open: OpenElement[] = [];
  private pieceStart = 0;
  /** What turns an index in the parser's input into an offset in the source. */
  private offset = 0;

  constructor(
    private readonly source: string,
    private readonly mask: Mask,
  ) {
    this.lines = new LineCounter(source);
  }

  build(pieces: readonly Piece[]): XmlElement {
    let reopened = "";
    for (const { end, depth } of pieces) {
      // Stand-in tags balance the piece, for the elements that are open at either end of it.
      const text = reopened + this.mask.masked.slice(this.pieceStart, end) + "</a>".repeat(depth);
      this.offset = this.pieceStart - reopened.length;
      const root = this.parse(text).find((node) => node.element);
      if (root !== undefined) this.fill(root, 0);
      reopened = "<a>".repeat(depth);
      this.pieceStart = end;
    }
    return this.open[0]!;
  }

  private parse(text: string): ParsedNode[] {
    const { mask, names, attributes } = this;
    names.length = this.built = 0;
    attributes.clear();
    const parser = new (fastXmlParser().XMLParser)({
      preserveOrder: true,
      captureMetaData: true,
      maxNestedTags: MAX_DEPTH,
      cdataPropName: "#cdata",
      // Without this, the parser goes on joining one text across comments, however long it gets.
      commentPropName: "#comment",
      ignorePiTags: true,
      ignoreAttributes: false,
      processEntities: false,
      parseTagValue: false,
      trimValues: false,
      jPath: false,
      // The parser applies this twice to a self-closing tag.
      transformTagName: (name) => (name.startsWith(NAME_PREFIX) ? name : NAME_PREFIX + name),
      updateTag: (name) => {
        names.push(mask.restore(name.slice(NAME_PREFIX.length)));
        return "element";
      },
      // The parser lists an element's attributes again for each text in it, which takes quadratic time. So they are
      // collected here, and share one key in its tree.
      transformAttributeName: () => "attribute",
      attributeValueProcessor: (name, value) => {
        let list = attributes.get(names.length);
        if (!list) attributes.set(names.length, (list = []));
        list.push([mask.restore(name), mask.restore(value)]);
        return null;
      },
    });
    return parser.parse(text) as ParsedNode[];
  }

  /** Adds a node's content to its element, which is new unless the node stands in for one that was open. */
  private fill(node: ParsedNode, depth: number): void {
    const { source, mask, open, offset } = this;
    const { startIndex, endIndex } = node[this.metadata]!;
    const index = this.built++;
    if (startIndex + offset >= this.pieceStart) {
      open[depth] = this.begin(startIndex + offset, index, open[depth - 1]?.scope ?? OUTERMOST_SCOPE);
      open[depth - 1]?.children.push(open[depth]);
    }
    const element = open[depth]!;
    for (const child of node.element!) {
      if (child.element) this.fill(child, depth + 1);
      else if (child["#cdata"]) element.text += mask.restore(child["#cdata"][0]["#text"]);
      else if (child["#text"]) element.text += decodeReferences(mask.restoreText(child["#text"]));
    }
    const end = (element.end = endIndex + offset);
    element.contentEnd = element.contentStart === end ? end : source.lastIndexOf("<", end - 1);
  }

  private begin(start: number, index: number, outer: Scope): OpenElement {
    const line = this.lines.lineAt(start);
    const written = this.attributes.get(index) ?? [];
    const { namespace, local, attributes, scope } = this.scopes.resolveTag(outer, this.names[index]!, written, line);
    const contentStart = startTagEnd(this.source, start);
    return {
      namespace,
      local,
      attributes,
      children: [],
      text: "",
      scope,
      line,
      start,
      contentStart,
      contentEnd: 0,
      end: 0,
    };
  }
}

/** The offset after a start tag's `>`, which the parser does not report. */
function startTagEnd(source: string, start: number): number {
  let at = start;
  for (let next = source[at]; next !== ">"; next = source[++at]) {
    if (next === '"' || next === "'") at = source.indexOf(next, at + 1);
  }
  return at + 1;
}
