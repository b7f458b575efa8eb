import { expect, it } from "vitest";
import { applyEdits, replaceContent } from "../../runtime/xml/edit.js";
import { parseXml } from "../../runtime/xml/parse.js";

it("applies edits in any order, and insertions at one place in the order given", () => {
  const edits = [
    { start: 4, end: 6, text: "" },
    { start: 1, end: 2, text: "B" },
    { start: 1, end: 1, text: "x" },
    { start: 1, end: 1, text: "y" },
  ];
  expect(applyEdits("abcdef", edits)).toBe("axyBcd");
  expect(applyEdits("abcdef", edits.slice(1), { start: 1, end: 3 })).toBe("xyBc");
});

it("refuses edits that overlap", () => {
  const edits = [0, 1].map((start) => ({ start, end: start + 2, text: "" }));
  expect(() => applyEdits("abcdef", edits)).toThrow("overlaps");
});

it("replaces the content of full and of empty elements", () => {
  const { root, source } = parseXml('<a xmlns:p="urn:p"><b>old</b><p:c d="e" /></a>');
  const edits = root.children.map((child) => replaceContent(source, child, "new"));
  expect(applyEdits(source, edits)).toBe('<a xmlns:p="urn:p"><b>new</b><p:c d="e">new</p:c></a>');
});
