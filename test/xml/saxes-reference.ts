/** A second implementation of `parseXml`, on the strict parser saxes. The differential test compares the two. */
import { SaxesParser } from "saxes";
import { diagnose } from "../../runtime/xml/diagnose.js";
import { decodeXml } from "../../runtime/xml/encoding.js";
import { XmlError } from "../../runtime/xml/error.js";
import { checkSize, MAX_DEPTH, MAX_ELEMENTS } from "../../runtime/xml/limits.js";
import { countLineEnds } from "../../runtime/xml/lines.js";
import { OUTERMOST_SCOPE, Scopes, type Scope } from "../../runtime/xml/scopes.js";
import type { QName, XmlAttribute, XmlDocument, XmlElement } from "../../runtime/xml/tree.js";

type OpenElement = { -readonly [Key in keyof XmlElement]: XmlElement[Key] } & { children: XmlElement[] };

const NO_ATTRIBUTES: readonly XmlAttribute[] = Object.freeze([]);

/**
 * In an element written as `<a/>`, `contentStart` and `contentEnd` both equal `end`.
 * @throws XmlError
 */
export function parseWithSaxes(input: Uint8Array | string): XmlDocument {
  checkSize(input.length);
  const text = typeof input === "string" ? input : decodeXml(input).text;
  const source = text.replace(/^\uFEFF+/, "");
  return { root: new TreeBuilder(source).build(), source };
}

class TreeBuilder {
  private readonly open: OpenElement[] = [];
  private readonly scopes = new Scopes();
  private root: XmlElement | undefined;
  private elements = 0;
  private line = 1;
  private linesCountedTo = 0;
  /** Where the last good tag ends. */
  private lastTagEnd = 0;

  constructor(private readonly source: string) {}

  build(): XmlElement {
    const { source, open } = this;
    const skipped = (this.lastTagEnd = Math.max(0, source.search(/[^ \t\r\n]/)));
    const parser = new SaxesParser({ xmlns: false, position: false, defaultXMLVersion: "1.0", forceXMLVersion: true });
    let stopped: number | undefined = undefined;
    const position = (): number => stopped ?? skipped + parser.position;
    const fail = (reason: string): never => {
      throw diagnose({ source, reason, open, root: this.root, lastTagEnd: this.lastTagEnd, stopped: position() });
    };
    const addText = (text: string): void => {
      const element = open.at(-1);
      if (element) element.text += text;
    };

    parser.on("error", (error) => fail(error.message));
    parser.on("doctype", () => fail("it has a DOCTYPE."));
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("opentag", ({ name, attributes }) => this.enter(name, attributes, position()));
    parser.on("closetag", ({ name, isSelfClosing }) => {
      const end = position();
      const contentEnd = isSelfClosing ? end : source.lastIndexOf("<", end - 1);
      // The parser closes an element before it complains that the end tag was another's.
      if (!isSelfClosing && source.slice(contentEnd + 2, end - 1).replace(/[ \t\r\n]+$/, "") !== name)
        fail("tags do not match.");
      const element = open.pop()!;
      element.contentEnd = contentEnd;
      element.end = this.lastTagEnd = end;
    });
    parser.write(source.slice(skipped));
    stopped = source.length;
    parser.close();
    return this.root!;
  }

  private enter(name: string, written: Readonly<Record<string, string>>, contentStart: number): void {
    // An attribute's value cannot hold a "<".
    const start = this.source.lastIndexOf("<", contentStart - 1);
    const line = (this.line += countLineEnds(this.source, this.linesCountedTo, start));
    this.linesCountedTo = start;
    this.checkLimits();

    const parent = this.open.at(-1);
    const declarations: [string, string][] = [];
    const others: string[] = [];
    for (const key in written) {
      if (key === "xmlns" || key.startsWith("xmlns:")) declarations.push([key.slice(6), written[key]!.trim()]);
      else others.push(key);
    }
    const outer = parent?.scope ?? OUTERMOST_SCOPE;
    const scope = declarations.length === 0 ? outer : this.scopes.within(outer, declarations, line);
    const { namespace, local } = this.resolve(name, scope, scope.get("") ?? "");
    const element: OpenElement = {
      namespace,
      local,
      attributes:
        others.length === 0
          ? NO_ATTRIBUTES
          : others.map((key) => ({ ...this.resolve(key, scope, ""), value: written[key]! })),
      children: [],
      text: "",
      scope,
      line,
      start,
      contentStart,
      contentEnd: contentStart,
      end: contentStart,
    };
    if (parent) parent.children.push(element);
    else this.root = element;
    this.open.push(element);
    this.lastTagEnd = contentStart;
  }

  private checkLimits(): void {
    if (this.open.length >= MAX_DEPTH) {
      throw new XmlError(`Elements are nested more than ${MAX_DEPTH} deep. Look for missing end tags.`, this.line);
    }
    if (++this.elements > MAX_ELEMENTS) {
      const limit = MAX_ELEMENTS.toLocaleString("en-US");
      throw new XmlError(`The document has more than ${limit} elements. Split it.`, this.line);
    }
  }

  private resolve(name: string, scope: Scope, unprefixed: string): QName {
    const colon = name.indexOf(":");
    if (colon < 0) return { namespace: unprefixed, local: name };
    const prefix = name.slice(0, colon);
    const local = name.slice(colon + 1);
    if (prefix === "" || local === "" || local.includes(":")) {
      throw new XmlError(`"${name}" is not a name. Write it as prefix:Name, with one colon or none.`, this.line);
    }
    const namespace = scope.get(prefix);
    if (namespace) return { namespace, local };
    throw new XmlError(
      `The prefix of "${name}" is not declared. Add xmlns:${prefix}="…" to the root element, or correct the prefix.`,
      this.line,
    );
  }
}
