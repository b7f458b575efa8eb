/** Seeded documents for the differential test, and the comparison that it makes. */
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { XmlError } from "../../runtime/xml/error.js";

const SEEDS = [
  '<?xml version="1.0" encoding="utf-8" standalone=\'yes\'?>\r\n<!-- c -->\r\n<a xmlns="urn:a" xmlns:p=" urn:p ">\r\n\t<p:b p:c="1 &amp;\t2" d = \'">\'/>\r\n <e>x &#233;&#x1F600;<![CDATA[ <&]] ]]>y</e >\r\n</a>\r\n',
  "<a><?pi it's?>\n<constructor __proto__='1' toString=\"/\">t</constructor><__proto__/><toString />\r<prototype/></a>",
  '<?xml version="1.0"?><a b="c" e="f"/><?after b="c"?>',
  "<é\u1680 x\uFEFF='\u1680\r\n'>\uFEFF😀<!---->]]<!-- - -->><𐐀\n/></é\u1680>",
  "<a>\n<b>\n<c>1</c>\n</b>\n<b xmlns:q='u'><q:c/></b></a>",
];

const FRAGMENTS = [
  ..."<>/&;\"'=?!-[]: \t\n\rabx1#.“\u00A0\u0085\u2028\u1680\uFEFF\u0300\0\x01\x03\uFFFE😀\u{F0000}",
  ...["\r\n", "<a>", "</a>", "<b/>", "</>", "<!--", "-->", "--", "<![CDATA[", "]]>", "<?", "?>", "<?p '?>", "<?XML ?>"],
  ...['<?xml version="1.0"?>', "<!DOCTYPE a>", "&amp;", "&lt", "&nbsp;", "&#0;", "&#13;", "&#x41;", "&#X41;"],
  ...["&#xD800;", "&#1114112;", "&constructor;", ' b="c"', " b='c'", ' xmlns=""', ' xmlns:p=""', "p:", "xmlns:"],
];

const edit = fc.record({
  at: fc.nat(),
  kind: fc.constantFrom("insert", "insert", "insert", "insert", "replace", "replace", "delete", "copy", "truncate"),
  length: fc.integer({ min: 1, max: 12 }),
  fragment: fc.constantFrom(...FRAGMENTS),
});

/** Documents with one to three random edits. An edit never splits a surrogate pair. */
export function mutatedDocuments(seed: number, count: number, samples: readonly string[] = []): string[] {
  const original = fc.oneof(fc.constantFrom(...SEEDS), fc.constantFrom(...SEEDS, ...samples));
  const plans = fc.tuple(original, fc.array(edit, { minLength: 1, maxLength: 3 }));
  return fc.sample(plans, { seed, numRuns: count, unbiased: true }).map(([text, edits]) => {
    const characters = [...text];
    for (const { at, kind, length, fragment } of edits) {
      const index = at % (characters.length + 1);
      if (kind === "insert") characters.splice(index, 0, fragment);
      else if (kind === "replace") characters.splice(index, 1, fragment);
      else if (kind === "delete") characters.splice(index, length);
      else if (kind === "copy") characters.splice(index, 0, ...characters.slice(index, index + length));
      else characters.length = index;
    }
    return characters.join("");
  });
}

/** The tree, or the line and message of the refusal. */
export function outcome(parse, input) {
  try {
    return { root: parse(input).root };
  } catch (error) {
    if (error instanceof XmlError) return { line: error.line, message: error.message };
    throw error;
  }
}

/** saxes reads a DOCTYPE to its end, so it reports a forbidden character in one before the DOCTYPE itself. */
export function agree(ours, reference): boolean {
  if (ours.message?.startsWith("A DOCTYPE") && reference.message?.startsWith("XML cannot hold the character")) {
    return ours.line <= reference.line;
  }
  return isDeepStrictEqual(ours, reference);
}
