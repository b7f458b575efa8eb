import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { LONG_SPAN } from "../../runtime/xml/mask.js";
import { parseXml } from "../../runtime/xml/parse.js";
import { agree, mutatedDocuments, outcome } from "./mutations.js";
import { parseWithSaxes } from "./saxes-reference.js";

const xmlFilesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.(xml|xslt?|xsd|svg)$/i.test(name))
    .map((name) => path.join(folder, name));

function compare(input, label = JSON.stringify(input)) {
  const ours = outcome(parseXml, input);
  const reference = outcome(parseWithSaxes, input);
  if (!agree(ours, reference)) expect(ours, label).toStrictEqual(reference);
  // With pieces of one character, the document is cut before every piece of markup.
  if (ours.root)
    expect(
      outcome((text) => parseXml(text, 1), input),
      label,
    ).toStrictEqual(ours);
  return ours;
}

function compareFiles(files: string[]) {
  expect(files.length).toBeGreaterThan(0);
  for (const file of files) compare(readFileSync(file), file);
}

describe("parseXml, compared with saxes", () => {
  it("agrees on the project's own files", () => {
    const root = path.join(import.meta.dirname, "../..");
    compareFiles(["manifests", "services", "test"].flatMap((folder) => xmlFilesIn(path.join(root, folder))));
  });

  const corpus = process.env.DSS_CORPUS;
  it.skipIf(!corpus)("agrees on the corpus", () => compareFiles(xmlFilesIn(corpus!)), 60_000);

  it("agrees on mutated documents", () => {
    const outcomes = mutatedDocuments(1, 5000).map((text) => compare(text));
    const accepted = outcomes.filter(({ root }) => root).length;
    expect(accepted).toBeGreaterThan(250);
    expect(outcomes.length - accepted).toBeGreaterThan(2500);
  });

  const long = "x\r\n&amp;\uFEFF$&amp;".repeat(LONG_SPAN / 8);
  const blank = "\t\t\r\n ".repeat(LONG_SPAN / 4);
  it.each([
    ["names of Object's properties", "<constructor __proto__='1'><__proto__/><toString></toString></constructor>"],
    ["names that the parser's tree uses", "<element attribute='1' element='2'><element/><text/></element>"],
    ["quotes in instructions", `<?a b="c"?><a><?b it's?>x<b c='d'/><?c "?></a>`],
    ["names with characters that JavaScript takes for spaces", "<a\u1680b c\uFEFFd='\u1680'>\uFEFF</a\u1680b>"],
    ["long texts", `<a>1${long}<!-- c -->2${long}<b>3${long}</b>\r\n<c/>4${long}</a>`],
    ["long white space", `${blank}<a${blank}b="${blank}"><?c ${blank}?>${blank}</a${blank}>${blank}`],
    ["the deepest nesting", `${"<a>".repeat(255)}<b/>${"</a>".repeat(255)}`],
  ])("accepts %s and gives the same tree", (label, text) => {
    expect(compare(text, label).root).toBeDefined();
  });

  it("refuses half a surrogate pair, which saxes lets through", () => {
    expect(outcome(parseWithSaxes, "<a>\uD83Dx</a>").root).toBeDefined();
    expect(outcome(parseXml, "<a>\uD83Dx</a>").message).toContain("U+D83D");
  });
});
