/**
 * Reads the words of an `@file`. Blanks part them, quotes join them, and a `#` before a word comments out the rest of
 * the line. A backslash is an ordinary character, so Windows paths need no doubling.
 */
import { Buffer, isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { messageOf } from "../dss/contract/fault.js";
import { locate } from "../store/locate.js";
import { UsageError } from "./command.js";

const MAX_FILE = 1024 * 1024;
/** A single quote opens only at the start of a word or of a value, since names such as O'Brien hold one. */
const QUOTED_PART = /"([^"]*)"|[“”]([^“”]*)[“”]|(?<=^|[\s:=@])'([^']*)'/.source;
const PIECE = new RegExp(`${QUOTED_PART}|(\\s+)|(.)`, "gsu");

export interface FileWord {
  readonly text: string;
  readonly line: number;
}

export function readArgumentFile(file: string): FileWord[] {
  return decode(readBytes(file), file)
    .split(/\r\n?|\n/)
    .flatMap((text, index) => wordsOf(text, `${file}:${index + 1}`).map((text) => ({ text, line: index + 1 })));
}

/** Reads rather than asks for the size, so that a pipe works and is bounded too. */
function readBytes(file: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_FILE + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(locate(file, ".").path, "r");
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === "ENOENT" ? "does not exist" : `cannot be read: ${messageOf(error)}`;
    throw new UsageError(`The argument file ${file} ${problem}.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_FILE) throw new UsageError(`The argument file ${file} is larger than the limit of 1 MiB.`);
  return bytes.subarray(0, length);
}

function decode(bytes: Buffer, file: string): string {
  const mark = bytes.toString("hex", 0, 2);
  const isLittleEndian = mark === "fffe" || bytes[1] === 0;
  const isUtf16 = isLittleEndian || mark === "feff" || bytes[0] === 0;
  if (isUtf16 ? bytes.length % 2 === 0 : isUtf8(bytes)) {
    const text = isUtf16 ? (isLittleEndian ? bytes : bytes.swap16()).toString("utf16le") : bytes.toString();
    if (!text.includes("\0")) return text.replace(/^\uFEFF/, "");
  }
  throw new UsageError(`The argument file ${file} is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
}

function wordsOf(line: string, place: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, double, curly, single, blank, plain] of `${line} `.matchAll(PIECE)) {
    if (plain === "#" && word === undefined) break;
    if (plain !== undefined && (/["“”]/.test(plain) || (plain === "'" && word === undefined))) {
      throw new UsageError(`${place}: A quote is not closed. Close it on the same line.`);
    }
    if (blank === undefined) {
      word = (word ?? "") + (double ?? curly ?? single ?? plain);
    } else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return words;
}
