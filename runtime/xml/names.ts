import type { QName, XmlElement } from "./tree.js";

export interface ResolvedName extends QName {
  /** Present when the text has a prefix that nothing declares. The namespace is then empty. */
  readonly undeclaredPrefix?: string;
}

const NAME_START = String.raw`A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u2C00-\u2FEF\u3001-\uD7FF`;
const NEEDS_ESCAPE = new RegExp(String.raw`_(?=x[\dA-Fa-f]{4})|^[^${NAME_START}]|[^${NAME_START}\d.\-]`, "gu");

/** Resolves a qualified name in an element's text or attribute. Without a prefix it is in the default namespace. */
export function resolveQName(element: Pick<XmlElement, "scope">, text: string): ResolvedName {
  const name = text.trim();
  const colon = name.indexOf(":");
  const prefix = colon < 0 ? "" : name.slice(0, colon);
  const local = name.slice(colon + 1);
  const namespace = element.scope.get(prefix);
  if (namespace === undefined && prefix !== "") return { namespace: "", local, undeclaredPrefix: prefix };
  return { namespace: namespace ?? "", local };
}

/** Undoes .NET's escapes in a name: `Pan_x002F_Tilt` is `Pan/Tilt`. */
export function decodeXmlName(name: string): string {
  if (!name.includes("_x")) return name;
  return name.replace(/_x([\dA-Fa-f]{8}|[\dA-Fa-f]{4})_/g, (escape, digits: string) => {
    const code = Number.parseInt(digits, 16);
    return code > 0x10ffff ? escape : String.fromCodePoint(code);
  });
}

/** Makes any text but the empty one a legal local name, as .NET does. */
export function encodeXmlName(text: string): string {
  return text.replace(NEEDS_ESCAPE, (character) => {
    const digits = character.codePointAt(0)!.toString(16).toUpperCase();
    return `_x${digits.padStart(digits.length > 4 ? 8 : 4, "0")}_`;
  });
}

/** The name of the start tag at an offset, as it is written: with its prefix. */
export function tagNameAt(source: string, start: number): string {
  const name = /[^\s/<>]*/y;
  name.lastIndex = start + 1;
  return name.exec(source)?.[0] ?? "";
}
