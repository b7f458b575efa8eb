import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { XmlError } from "../../runtime/xml/error.js";
import { escapeAttribute, escapeText, forbiddenCharacter } from "../../runtime/xml/escape.js";
import { MAX_BYTES, MAX_DEPTH } from "../../runtime/xml/limits.js";
import { parseXml } from "../../runtime/xml/parse.js";

function refusal(input) {
  try {
    parseXml(input);
  } catch (error) {
    if (error instanceof XmlError) return error;
    throw error;
  }
  throw new Error(`Accepted: ${input}`);
}

describe("parseXml", () => {
  it("resolves namespaces, whatever the prefixes", () => {
    const { root } = parseXml(
      '<p:a xmlns:p="urn:1" xmlns="urn:2" p:x="1" y="2"><a/><p:a xmlns:p="urn:3"/><a xmlns=""/></p:a>',
    );
    expect([root, ...root.children].map((one) => one.namespace)).toEqual(["urn:1", "urn:2", "urn:3", ""]);
    expect(root.attributes).toEqual([
      { namespace: "urn:1", local: "x", value: "1" },
      { namespace: "", local: "y", value: "2" },
    ]);
    expect(root.children[1].scope.get("")).toBe("urn:2");
  });

  it.each(["\n", "\r\n", "\r"])("gives lines and offsets in the source when lines end in %j", (eol) => {
    const lines = ["", "", '<?xml version="1.0"?>', "<a>😀", " <b", '  c=">">x', "y</b ><d />", "</a>"];
    const { root, source } = parseXml(lines.join(eol));
    const [b, d] = root.children;
    expect([root.line, b.line, d.line]).toEqual([4, 5, 7]);
    expect(source.slice(b.start, b.end)).toBe(`<b${eol}  c=">">x${eol}y</b >`);
    expect(source.slice(b.contentStart, b.contentEnd)).toBe(`x${eol}y`);
    expect(b.text).toBe("x\ny");
    expect([source.slice(d.start, d.end), d.contentStart, d.contentEnd]).toEqual(["<d />", d.end, d.end]);
  });

  it("decodes references once and converts nothing", () => {
    const { root } = parseXml("<a> 007 &amp;lt; &#233;&#xD;<!-- no --><![CDATA[&amp;<]]></a>");
    expect(root.text).toBe(" 007 &lt; é\r&amp;<");
  });

  it("reads back any escaped text", () => {
    const awkward = fc.constantFrom("&", "<", "]]>", "&amp;", '"', "'", "\r", "\n", "\t", " ", "\u0085", "\u2028");
    const texts = fc.string({ unit: fc.oneof(awkward, fc.string({ unit: "binary", maxLength: 1 })) });
    const property = fc.property(texts, (text) => {
      const xml = `<a b="${escapeAttribute(text)}">${escapeText(text)}</a>`;
      if (forbiddenCharacter(text)) return void expect(refusal(xml).message).toContain("U+");
      const { root } = parseXml(Buffer.from(xml));
      expect([root.text, root.attributes[0].value]).toEqual([text, text]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it.each([
    ["<a>\n<b>\n</c></a>", 3, "</c> on line 3 does not match <b> of line 2. Write </b>"],
    ["<a>\n<b>\n</a>", 3, "Add the missing </b>"],
    ["<a/>\n</a>", 2, "closes nothing"],
    ["<a>\n<b c=“d”/></a>", 2, "Curly quotes"],
    ['<a>\n<b c="d”>\n<e f="g"/></b></a>', 2, "Curly quotes"],
    ["<?xml version=”1.0” ?>\n<a/>", 1, "Curly quotes"],
    ["<a><!-- & -->\nR & D\n<b/>\n;</a>", 2, "bare &"],
    ['<a>\n<b c="?x&y=1"/>\n</a>', 2, "bare &"],
    ["<a>\n&nbsp;</a>", 2, "does not know &nbsp;"],
    ["<a>&#233;\n&#0;</a>", 2, "&#0; is not a character"],
    ["<a>\n1 < 2</a>", 2, "&lt;"],
    ["<a>\n]]></a>", 2, "]]&gt;"],
    ["<a/>\n<b/>", 2, "<b> is a second root element after <a> of line 1"],
    ["<a/>\njunk\n", 2, '"junk" follows'],
    ['{ "a": 1 }', 1, "right file"],
    ["", 1, "empty"],
    [" \r\n", 1, "empty"],
    ['<?xml version="1.0"?>', 1, "no root element"],
    ["<a>\n<b>1", 2, "ends while <b> of line 2 is still open"],
    ['<a>\n<b c="', 2, "cut short"],
    ["<a>\n<b></", 2, "cut short"],
    ["<a>\n<!-- x\n</a>", 2, "comment never ends"],
    ["<a><!--\n a -- b --></a>", 2, "cannot hold --"],
    ["<a>\n<!– x –>\n</a>", 2, "plain hyphens"],
    ["<a>\n<b\n<c/></a>", 2, "<b is not finished"],
    ["<a>\n<b></b\n</a>", 2, "</b is not finished"],
    ['<a\u00A0b="c"/>', 1, "no-break space"],
    ['<a b="1"\n b="2"/>', 2, "duplicate attribute"],
    ["<a>\n\0</a>", 2, "U+0000"],
    ["<a>\n<d:b/></a>", 2, "xmlns:d="],
    ['<!-- c -->\n<?xml version="1.0"?><a/>', 2, "must come first"],
    ['<?xml encoding="utf-8"?><a/>', 1, "declaration is not well-formed"],
    ['\n<!DOCTYPE a [\n<!ENTITY e "x">]><a>&e;</a>', 2, "DOCTYPE"],
    ["<!doctype html><html></html>", 1, "DOCTYPE"],
  ])("explains what is wrong with %j", (input, line, words) => {
    expect(refusal(input)).toMatchObject({ line, message: expect.stringContaining(words) });
  });

  it("refuses a document cut short anywhere", () => {
    const whole = '<?xml version="1.0"?>\n<!-- c --><a xmlns="urn:a"><b c="d">&amp;<![CDATA[x]]></b><e /></a>';
    for (let length = 0; length < whole.length; length++) {
      expect(refusal(whole.slice(0, length)).message).not.toContain("This is not well-formed");
    }
  });

  it("refuses what is beyond its limits", () => {
    const nested = (depth) => "<a>".repeat(depth) + "</a>".repeat(depth);
    expect(parseXml(nested(MAX_DEPTH)).root.local).toBe("a");
    expect(refusal(nested(MAX_DEPTH + 1)).message).toContain("256 deep");
    expect(refusal(new Uint8Array(MAX_BYTES + 1)).message).toContain("limit is 32 MB");
    const prefixes = Array.from({ length: 2000 }, (_, index) => `xmlns:p${index}="u"`);
    const scopes = `<a ${prefixes.join(" ")}>${prefixes.map((one) => `<b ${one}/>`).join("")}</a>`;
    expect(refusal(scopes).message).toContain("too many namespaces");
  });

  const corpus = process.env.DSS_CORPUS;
  it.skipIf(!corpus)("parses every file of the corpus", () => {
    const files = readdirSync(corpus!, { recursive: true, encoding: "utf8" }).filter((name) => /\.xml$/i.test(name));
    expect(files.length).toBeGreaterThan(0);
    for (const file of files) {
      const { root, source } = parseXml(readFileSync(path.join(corpus!, file)));
      expect(source.slice(root.start, root.contentStart), file).toContain(root.local);
    }
  });
});
