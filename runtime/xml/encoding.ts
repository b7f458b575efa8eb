/**
 * Bytes to text and back. What the bytes show (a byte-order mark, UTF-16's zeros, well-formed UTF-8) outranks the
 * declaration, because editors change a file's encoding and leave its declaration. A code page is never guessed.
 */
import { Buffer, isAscii, isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import type Iconv from "iconv-lite";
import { XmlError } from "./error.js";
import { lineAt } from "./lines.js";

export interface Encoding {
  /** "utf-8", "utf-16le", "utf-16be" or a code page. */
  readonly name: string;
  readonly bom: boolean;
}

export interface DecodedXml {
  /** Without a byte-order mark. */
  readonly text: string;
  readonly encoding: Encoding;
}

export const UTF8: Encoding = { name: "utf-8", bom: false };

const BOM = "\uFEFF";
const REPLACEMENT = "\uFFFD";
const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']/;
const UNICODE_LABEL = /^(utf|ucs|unicode|cesu|base64|hex)/;
const LATIN1_LABEL = /^(iso[-_]?8859[-_]?1|latin-?1)$/;
const DOUBLE_BYTE_LABEL = /^(gb|big5|euc|ks|shift|sjis|(cp|windows-?)9[345])/;

// Node 20's TextDecoder reads windows-1252 as Latin-1, and nothing in Node writes a code page. Few files need this.
const iconv = (): typeof Iconv => createRequire(import.meta.url)("iconv-lite") as typeof Iconv;

export function decodeXml(input: Uint8Array): DecodedXml {
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.byteLength);
  const opening = bytes.toString("hex", 0, 4);
  if (/^(fffe0000|0000feff|3c000000|0000003c)/.test(opening)) {
    throw new XmlError("The file is in UTF-32, which is not supported. Save it as UTF-8.", 1);
  }
  if (opening.startsWith("efbbbf")) return decodeUtf8(bytes.subarray(3), true);
  if (opening.startsWith("fffe")) return decodeUtf16(bytes.subarray(2), { name: "utf-16le", bom: true });
  if (opening.startsWith("feff")) return decodeUtf16(bytes.subarray(2), { name: "utf-16be", bom: true });
  if (bytes[0] !== 0 && bytes[1] === 0) return decodeUtf16(bytes, { name: "utf-16le", bom: false });
  if (bytes[0] === 0 && bytes[1] !== 0) return decodeUtf16(bytes, { name: "utf-16be", bom: false });

  const label = DECLARED_ENCODING.exec(bytes.toString("latin1", 0, 4096))?.[1]?.toLowerCase();
  if (label === undefined || UNICODE_LABEL.test(label) || wasResavedAsUtf8(bytes, label)) {
    return decodeUtf8(bytes, false);
  }
  return decodeCodePage(bytes, label);
}

/** The inverse of `decodeXml`. A character that a code page lacks becomes a character reference. */
export function encodeXml(text: string, { name, bom }: Encoding): Uint8Array {
  const marked = bom ? BOM + text : text;
  if (name === "utf-8") return Buffer.from(marked);
  if (name === "utf-16le") return Buffer.from(marked, "utf16le");
  if (name === "utf-16be") return Buffer.from(marked, "utf16le").swap16();

  const { encode, decode } = iconv();
  const encodeKeeping = (keep: (character: string) => boolean): Buffer =>
    encode(
      text.replace(/\P{ASCII}/gu, (one) => (keep(one) ? one : `&#x${one.codePointAt(0)!.toString(16).toUpperCase()};`)),
      name,
    );
  const bytes = encodeKeeping((one) => one !== REPLACEMENT && decode(encode(one, name), name) === one);
  return wasResavedAsUtf8(bytes, name) ? encodeKeeping(() => false) : bytes;
}

function wasResavedAsUtf8(bytes: Buffer, label: string): boolean {
  if (isAscii(bytes) || !isUtf8(bytes)) return false;
  // A short word in a double-byte code page can pass for two-byte UTF-8, whereas CJK text in UTF-8 takes three.
  return !DOUBLE_BYTE_LABEL.test(label) || bytes.some((byte) => byte >= 0xe0);
}

function decodeUtf8(bytes: Buffer, bom: boolean): DecodedXml {
  const text = bytes.toString("utf8");
  if (isUtf8(bytes)) return { text, encoding: { name: "utf-8", bom } };
  const repaired = Buffer.from(text);
  const offset = bytes.findIndex((byte, index) => byte !== repaired[index]);
  const before = bytes.toString("latin1", 0, offset < 0 ? bytes.length : offset);
  throw new XmlError(
    "This line holds bytes that are not UTF-8. Save the file as UTF-8, or name its code page in the first line, " +
      'as in <?xml version="1.0" encoding="windows-1252"?>.',
    lineAt(before, before.length),
  );
}

function decodeUtf16(bytes: Buffer, encoding: Encoding): DecodedXml {
  const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  const text = (encoding.name === "utf-16be" ? whole.swap16() : whole).toString("utf16le");
  if (whole.length === bytes.length) return { text, encoding };
  throw new XmlError(
    "The file is in UTF-16 and ends in the middle of a character. It was probably cut short: restore it from a copy.",
    lineAt(text, text.length),
  );
}

function decodeCodePage(bytes: Buffer, label: string): DecodedXml {
  // Windows editors put their quotes and the euro sign into files that are labelled Latin-1.
  const isWindows = LATIN1_LABEL.test(label) && bytes.some((byte) => byte >= 0x80 && byte <= 0x9f);
  const name = isWindows ? "windows-1252" : label;
  if (!iconv().encodingExists(name)) {
    if (isUtf8(bytes)) return decodeUtf8(bytes, false);
    throw new XmlError(`The declared encoding "${label}" is unknown. Save the file as UTF-8.`, 1);
  }
  const text = iconv().decode(bytes, name);
  const damaged = text.indexOf(REPLACEMENT);
  if (damaged < 0) return { text, encoding: { name, bom: false } };
  throw new XmlError(
    `This line holds bytes that are not ${label}, the declared encoding. Correct the declaration, or save the file as UTF-8.`,
    lineAt(text, damaged),
  );
}
