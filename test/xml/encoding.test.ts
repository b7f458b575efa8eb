import { describe, expect, it } from "vitest";
import { decodeXml, encodeXml } from "../../runtime/xml/encoding.js";
import { parseXml } from "../../runtime/xml/parse.js";

const declared = (encoding, text) => `<?xml version="1.0" encoding="${encoding}"?>\r\n<a>${text}</a>`;
const raw = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(text, "utf16le");
const TEXT = "é€“x”";

describe("encodings", () => {
  it.each([
    ["UTF-8", Buffer.from(declared("utf-8", TEXT)), TEXT],
    ["UTF-8 with a mark", Buffer.from(`\uFEFF${declared("utf-8", TEXT)}`), TEXT],
    ["UTF-16LE with a mark", utf16(`\uFEFF${declared("utf-16", TEXT)}`), TEXT],
    ["UTF-16BE with a mark", utf16(`\uFEFF${declared("utf-16", TEXT)}`).swap16(), TEXT],
    ["UTF-16LE without a mark", utf16(`\n<a>${TEXT}</a>`), TEXT],
    ["UTF-16BE without a mark", utf16(`<a>${TEXT}</a>`).swap16(), TEXT],
    ["UTF-16 declared as UTF-8", utf16(`\uFEFF${declared("utf-8", TEXT)}`), TEXT],
    ["UTF-8 declared as UTF-16", Buffer.from(declared("utf-16", TEXT)), TEXT],
    ["UTF-8 declared as windows-1252", Buffer.from(declared("windows-1252", TEXT)), TEXT],
    ["UTF-8 declared as Shift_JIS", Buffer.from(declared("Shift_JIS", "日本")), "日本"],
    ["windows-1252", raw(declared("Windows-1252", "\xe9\x80\x93x\x94")), TEXT],
    ["windows-1252 declared as Latin-1", raw(declared("ISO-8859-1", "\xe9\x80\x93x\x94")), TEXT],
    ["windows-1251", raw(declared("windows-1251", "\xc4\xe0")), "Да"],
    ["Shift_JIS", raw(declared("Shift_JIS", "\x93\xfa\x96\x7b")), "日本"],
    ["GB2312 that could pass for UTF-8", raw(declared("gb2312", "\xce\xbb")), "位"],
    ["ASCII under an unknown label", raw(declared("ANSI", "x")), "x"],
  ])("reads %s and writes the same bytes back", (_name, bytes, expected) => {
    expect(parseXml(bytes).root.text).toBe(expected);
    const { text, encoding } = decodeXml(bytes);
    expect(encodeXml(text, encoding)).toEqual(bytes);
  });

  it.each(["日😀é", "Ã©", "\uFFFD"])("carries %s through a code page", (text) => {
    const bytes = encodeXml(declared("windows-1252", text), { name: "windows-1252", bom: false });
    expect(parseXml(bytes).root.text).toBe(text);
  });

  it.each([
    ["undeclared bytes", raw("<a>\n\n\xe9</a>"), 3, "not UTF-8"],
    ["a code page declared as UTF-8", raw(declared("utf-8", "\xef")), 2, "name its code page"],
    ["bytes that the declared encoding lacks", raw(declared("us-ascii", "\xe9")), 2, "not us-ascii"],
    ["an unknown encoding", raw(declared("klingon", "\xe9")), 1, '"klingon" is unknown'],
    ["half a UTF-16 character", utf16("<a>\n</a>").subarray(0, -1), 2, "cut short"],
    ["UTF-32", raw("\xff\xfe\0\0<\0\0\0"), 1, "UTF-32"],
  ])("refuses %s with the line", (_name, bytes, line, words) => {
    expect(() => parseXml(bytes)).toThrow(expect.objectContaining({ line, message: expect.stringContaining(words) }));
  });
});
