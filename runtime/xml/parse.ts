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
import { checkWellFormed } from "./well-formed.js";

/** A node of the parser's ordered tree. A comment has none of the named keys. */
interface ParsedNode {
  readonly element?: readonly ParsedNode[];
  readonly "#text"?: string;
  readonly "#cdata"?: readonly [{ readonly "#text": string }];
  readonly [metadata: symbol]: { readonly startIndex: number; readonly endIndex: number };
}

/** The parser refuses or renames an element such as `constructor`, so it sees each name behind this prefix. */
const NAME_PREFIX = "<";

// The package's CommonJS build is one file, and loads in a fifth of the time that its ES modules take.
let library: typeof FastXmlParser | undefined;
const fastXmlParser = (): typeof FastXmlParser =>
  (library ??= createRequire(import.meta.url)("fast-xml-parser") as typeof FastXmlParser);

/**
 * In an element written as `<a/>`, `contentStart` and `contentEnd` both equal `end`.
 * @throws XmlError
 */
export function parseXml(input: Uint8Array | string): XmlDocument {
  checkSize(input.length);
  const text = typeof input === "string" ? input : decodeXml(input).text;
  const source = text.replace(/^\uFEFF+/, "");
  const mask = new Mask(source, checkWellFormed(source));
  return { root: new TreeBuilder(source, mask).build(), source };
}

class TreeBuilder {
  private readonly scopes = new Scopes();
  private readonly lines: LineCounter;
  private readonly metadata = fastXmlParser().XMLParser.getMetaDataSymbol() as unknown as symbol;
  /** What the parser reported for each start tag, in document order. */
  private readonly names: string[] = [];
  private readonly attributes = new Map<number, WrittenAttribute[]>();
  private built = 0;

  constructor(
    private readonly source: string,
    private readonly mask: Mask,
  ) {
    this.lines = new LineCounter(source);
  }

  build(): XmlElement {
    const nodes = this.parse();
    return this.element(
      nodes.find((node) => node.element)!,
      OUTERMOST_SCOPE,
    );
  }

  private parse(): ParsedNode[] {
    const { mask, names, attributes } = this;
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
    return parser.parse(mask.masked) as ParsedNode[];
  }

  private element(node: ParsedNode, outer: Scope): XmlElement {
    const { source, mask } = this;
    const { startIndex: start, endIndex: end } = node[this.metadata]!;
    const line = this.lines.lineAt(start);
    const index = this.built++;
    const written = this.attributes.get(index) ?? [];
    const { namespace, local, attributes, scope } = this.scopes.resolveTag(outer, this.names[index]!, written, line);

    const children: XmlElement[] = [];
    let text = "";
    for (const child of node.element!) {
      if (child.element) children.push(this.element(child, scope));
      else if (child["#cdata"]) text += mask.restore(child["#cdata"][0]["#text"]);
      else if (child["#text"]) text += decodeReferences(mask.restoreText(child["#text"]));
    }
    const contentStart = startTagEnd(source, start);
    const contentEnd = contentStart === end ? end : source.lastIndexOf("<", end - 1);
    return { namespace, local, attributes, children, text, scope, line, start, contentStart, contentEnd, end };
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
