/** Entity and character references. Only the five predefined entities exist, since a DOCTYPE is refused. */
import { forbiddenCharacter } from "./escape.js";

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));

/** The character for what stands between `&` and `;`, or undefined if XML has none. */
export function resolveReference(name: string): string | undefined {
  if (!name.startsWith("#")) return ENTITIES.get(name);
  const code = /^#(?:\d+|x[\dA-Fa-f]+)$/.test(name) ? Number(`0${name.slice(1)}`) : Infinity;
  if (code > 0x10ffff) return undefined;
  const character = String.fromCodePoint(code);
  return forbiddenCharacter(character) ? undefined : character;
}

/** Decodes text whose references have been checked. */
export function decodeReferences(text: string): string {
  let decoded = "";
  let done = 0;
  for (let at = text.indexOf("&"); at >= 0; at = text.indexOf("&", done)) {
    const end = text.indexOf(";", at);
    decoded += text.slice(done, at) + resolveReference(text.slice(at + 1, end))!;
    done = end + 1;
  }
  return decoded + text.slice(done);
}

/** Decodes an attribute's value, in which a literal tab or line end counts as a space. */
export function decodeAttribute(value: string): string {
  return decodeReferences(value.replace(/\r\n|[\t\n\r]/g, " "));
}
