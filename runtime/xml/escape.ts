/** Escaped text reads back exactly as it was given, provided that `forbiddenCharacter` finds nothing in it. */

const REFERENCES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&apos;",
  "\t": "&#x9;",
  "\n": "&#xA;",
  "\r": "&#xD;",
};
const FORBIDDEN = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;

const referenceTo = (character: string): string => REFERENCES[character]!;

export function escapeText(text: string): string {
  return text.replace(/[&<>\r]/g, referenceTo);
}

/** For a value between either kind of quotes. */
export function escapeAttribute(text: string): string {
  return text.replace(/[&<>"'\t\n\r]/g, referenceTo);
}

export function replaceForbidden(text: string, replacement: (character: string) => string): string {
  return text.replace(new RegExp(FORBIDDEN, "gu"), replacement);
}

/** The first character that XML cannot hold even as a reference: its offset, and a name such as "U+0000". */
export function forbiddenCharacter(text: string): { offset: number; name: string } | undefined {
  const offset = text.search(FORBIDDEN);
  if (offset < 0) return undefined;
  return { offset, name: `U+${text.charCodeAt(offset).toString(16).toUpperCase().padStart(4, "0")}` };
}
