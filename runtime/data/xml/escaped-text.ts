/**
 * Strings with characters that XML lacks even as references. An element that holds one is marked with an attribute,
 * and spells each such character as .NET does in names: `_x001B_`. Text without the mark is never decoded.
 */
import { forbiddenCharacter, replaceForbidden } from "../../xml/escape.js";
import type { XmlElement } from "../../xml/tree.js";
import { attributeOf } from "./layout.js";

export const ESCAPED = { namespace: "urn:dsshost:xml", local: "escaped", prefix: "dss" } as const;

export const needsEscapes = (value: unknown): value is string =>
  typeof value === "string" && forbiddenCharacter(value) !== undefined;

export const hasEscapes = (element: XmlElement): boolean =>
  element.attributes.length > 0 && attributeOf(element, ESCAPED.namespace, ESCAPED.local) === "true";

const escapeOf = (character: string): string =>
  `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`;

export const withEscapes = (text: string): string => replaceForbidden(text.replace(/_(?=x)/g, escapeOf), escapeOf);

export const withoutEscapes = (text: string): string =>
  text.replace(/_x([\dA-Fa-f]{4})_/g, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)));
