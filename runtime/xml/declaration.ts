/** Checks the `<?xml …?>` declaration, which fast-xml-parser takes for any other processing instruction. */
import type { Cursor } from "./cursor.js";

interface Field {
  readonly pattern: RegExp;
  readonly reason: string;
  /** The fields that may follow it. */
  readonly next: readonly string[];
}

const FIELDS: Readonly<Record<string, Field>> = {
  version: {
    pattern: /^1\.\d+$/,
    reason: String.raw`version number must match /^1\.[0-9]+$/.`,
    next: ["encoding", "standalone"],
  },
  encoding: {
    pattern: /^[A-Za-z][\w.-]*$/,
    reason: "encoding value must match /^[A-Za-z0-9][A-Za-z0-9._-]*$/.",
    next: ["standalone"],
  },
  standalone: { pattern: /^(?:yes|no)$/, reason: 'standalone value must match "yes" or "no".', next: [] },
};

/** Reads from after `<?xml` to after `?>`. */
export function checkDeclaration(cursor: Cursor): void {
  let expected: readonly string[] = ["version"];
  for (let spaced = cursor.skipSpace(); !cursor.skip("?"); spaced = cursor.skipSpace()) {
    if (!spaced) cursor.failAtNext("whitespace required.");
    const { pattern, reason, next } = readFieldName(cursor, expected);
    if (!pattern.test(readFieldValue(cursor))) cursor.fail(reason);
    expected = next;
  }
  if (!cursor.skip(">")) cursor.failAtNext("The character ? is disallowed anywhere in XML declarations.");
  if (expected.includes("version")) cursor.fail("XML declaration must contain a version.");
}

function readFieldName(cursor: Cursor, expected: readonly string[]): Field {
  const name = cursor.read(/[^][^=? \t\r\n]*/y);
  refuseEarlyClose(cursor);
  if (expected.includes(name)) return FIELDS[name]!;
  cursor.failAtNext(name.length === 1 ? `expected the name ${expected[0]}.` : `expected one of ${expected.join(", ")}`);
}

function readFieldValue(cursor: Cursor): string {
  cursor.skipSpace();
  refuseEarlyClose(cursor);
  if (!cursor.skip("=")) cursor.failAtNext("value required.");
  cursor.skipSpace();
  refuseEarlyClose(cursor);
  const quote = cursor.peek();
  if (!cursor.skip('"') && !cursor.skip("'")) cursor.failAtNext("value must be quoted.");
  const value = cursor.read(quote === '"' ? /[^"?]*/y : /[^'?]*/y);
  refuseEarlyClose(cursor);
  if (!cursor.skip(quote)) cursor.failAtEnd();
  return value;
}

function refuseEarlyClose(cursor: Cursor): void {
  if (cursor.skip("?")) cursor.fail("XML declaration is incomplete.");
}
