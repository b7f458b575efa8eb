/**
 * Writes a value as .NET's serializer would. Reading the result gives an equal value in every mode.
 */
import { XmlError } from "../../xml/error.js";
import { escapeText } from "../../xml/escape.js";
import { encodeXmlName, resolveQName } from "../../xml/names.js";
import { parseXml } from "../../xml/parse.js";
import type { QName, XmlElement } from "../../xml/tree.js";
import type { Members } from "../compile.js";
import { DataError } from "../error.js";
import { missingField } from "../messages.js";
import { formatScalar } from "../scalar-text.js";
import { declarationOf, type Declaration, type StructDeclaration, type Type } from "../type.js";
import { ESCAPED, needsEscapes, withEscapes } from "./escaped-text.js";
import {
  fieldNamespace,
  isPadded,
  memberOf,
  namedAs,
  ownName,
  roleOf,
  typeName,
  withoutOptional,
  XML,
  XSI,
} from "./layout.js";
import { entriesOf, entryType } from "./map-entries.js";
import { Tag } from "./tag.js";

export interface XmlStyle {
  /** What ends a line. Empty puts everything on one. */
  readonly newline: string;
  readonly indentStep: string;
  /** Declared namespaces that the document spells otherwise. */
  readonly aliases?: ReadonlyMap<string, string>;
}

/** Where an element goes. `namespace` is the declared one, and `path` names the value in messages. */
export interface Site extends QName {
  readonly path: string;
  readonly scope: ReadonlyMap<string, string>;
  readonly indent: string;
}

/** An element that is yet to be written, or the text of one that is. */
type Child = string | readonly [declared: Declaration, value: unknown, context: Site];

/** An element whose content is yet to be written. */
type Opened = { readonly tag: Tag } & (
  { readonly children: Iterable<Child, undefined> } | { readonly bytes: Uint8Array }
);

interface XmlOptions {
  readonly namespace: string;
  readonly declaration?: boolean;
}

const DOCUMENT_STYLE = { newline: "\n", indentStep: "  " };
const XML_DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n';

const REFERENCE_KINDS: ReadonlySet<Declaration["kind"]> = new Set([
  "string",
  "bytes",
  "list",
  "map",
  "struct",
  "union",
]);

/**
 * The value must be valid for the type. With `declaration` the result is a whole file: `<?xml …?>` comes first and a
 * line end last.
 * @throws DataError
 */
export function toXml(type: Type, value: unknown, options: XmlOptions): string {
  const xml = writeChild(rootOf(type, value, options), DOCUMENT_STYLE);
  return options.declaration ? `${XML_DECLARATION}${xml}\n` : xml;
}

/** The text of `toXml` in small pieces, for a caller that pauses between them. */
export function* xmlPieces(type: Type, value: unknown, options: XmlOptions): Iterable<string> {
  if (options.declaration) yield XML_DECLARATION;
  // With a stack of its own, a piece does not pass through a generator for each level.
  const open: { tag: Tag; children: Iterator<Child, undefined>; isEmpty: boolean }[] = [];
  let child: Child | undefined = rootOf(type, value, options);
  while (child !== undefined) {
    const element = typeof child === "string" ? child : openElement(...child, DOCUMENT_STYLE);
    if (typeof element === "string") yield element;
    else if ("bytes" in element) yield* element.tag.aroundBytes(element.bytes);
    else open.push({ tag: element.tag, children: element.children[Symbol.iterator](), isEmpty: true });
    for (child = undefined; child === undefined && open.length > 0;) {
      const parent = open.at(-1)!;
      child = parent.children.next().value;
      if (child === undefined) yield open.pop()!.tag.afterChildren(parent.isEmpty);
      else yield parent.tag.beforeChild(parent.isEmpty);
      parent.isEmpty = false;
    }
  }
  if (options.declaration) yield "\n";
}

function rootOf(type: Type, value: unknown, options: XmlOptions): Child {
  const declaration = namedAs(declarationOf(type), value);
  const inner = withoutOptional(declaration);
  const local = typeName(declaration);
  const namespace = (inner.kind === "struct" ? inner.namespace : undefined) ?? options.namespace;
  return [declaration, value, { namespace, local, path: local, scope: new Map<string, string>(), indent: "" }];
}

const writeChild = (child: Child, style: XmlStyle): string =>
  typeof child === "string" ? child : writeElement(...child, style);

/** One element, whose first line is not indented. */
export function writeElement(declared: Declaration, value: unknown, context: Site, style: XmlStyle): string {
  const element = openElement(declared, value, context, style);
  if (typeof element === "string") return element;
  if ("bytes" in element) return [...element.tag.aroundBytes(element.bytes)].join("");
  return element.tag.aroundChildren(Array.from(element.children, (child) => writeChild(child, style)));
}

function openElement(declared: Declaration, value: unknown, context: Site, style: XmlStyle): string | Opened {
  const declaration = withoutOptional(declared);
  const own = value === undefined ? undefined : ownName(declaration, value, context.namespace);
  // A namespace that is part of the value must be written as it is.
  const tag = new Tag(context, own ? { ...style, aliases: undefined } : style);
  if (own && (own.local === "" || encodeXmlName(own.local.replaceAll("_x", "_")) !== own.local.replaceAll("_x", "_"))) {
    throw new DataError(`${context.path}: "${own.local}" cannot name an XML element`);
  }
  if (own && (own.local !== context.local || own.namespace !== context.namespace)) {
    const name = tag.qualifyValue(own.namespace, own.local);
    tag.add(tag.qualify(XSI, "type", "xsi"), name);
  }
  if (value === undefined) {
    if (declared.kind !== "optional") throw new DataError(`${context.path}: ${missingField(declared)}`);
    tag.add(tag.qualify(XSI, "nil", "xsi"), "true");
    return tag.around("");
  }
  switch (declaration.kind) {
    case "struct":
      return { tag, children: fieldsOf(declaration, value as Members, tag.inside(), style) };
    case "union": {
      const member = memberOf(declaration, value);
      const name = tag.qualifyValue(member.namespace ?? context.namespace, member.name);
      tag.add(tag.qualify(XSI, "type", "xsi"), name);
      return { tag, children: fieldsOf(member, value as Members, tag.inside(), style) };
    }
    case "list":
      return { tag, children: itemsOf(declaration.item, value as unknown[], tag.inside()) };
    case "map":
      return { tag, children: itemsOf(entryType(declaration), entriesOf(value), tag.inside()) };
    default:
      if (declaration.kind === "bytes" && value instanceof Uint8Array) return { tag, bytes: value };
      if (typeof value === "string" && isPadded(value)) tag.add("xml:space", "preserve");
      if (!needsEscapes(value)) return tag.around(writeText(declaration, value, style));
      tag.add(tag.qualify(ESCAPED.namespace, ESCAPED.local, ESCAPED.prefix), "true");
      return tag.around(writeText(declaration, withEscapes(value), style));
  }
}

/** An item of the list at `list`. */
export function writeItem(item: Declaration, value: unknown, index: number, list: Site, style: XmlStyle): string {
  return writeChild(itemOf(item, value, index, list), style);
}

function* itemsOf(item: Declaration, values: readonly unknown[], list: Site): Iterable<Child, undefined> {
  for (let index = 0; index < values.length; index++) yield itemOf(item, values[index], index, list);
}

function itemOf(item: Declaration, value: unknown, index: number, list: Site): Child {
  const named = namedAs(item, value);
  const context = { ...list, local: typeName(named), ...ownName(named, value, list.namespace) };
  return [named, value, { ...context, path: `${list.path}[${index}]` }];
}

/** An element that no type describes, with the prefixes of the place where it goes. Its comments are not written. */
export function writeRaw(element: XmlElement, parent: Pick<Site, "scope" | "indent">, style: XmlStyle): string {
  const { namespace, local, children, text } = element;
  const tag = new Tag({ ...parent, namespace, local, path: local }, { ...style, aliases: undefined });
  for (const { namespace, local, value } of element.attributes) {
    const type = namespace === XSI && local === "type" ? resolveQName(element, value) : undefined;
    const spelt = type ? tag.qualifyValue(type.namespace, type.local) : value;
    const plain = namespace === "" ? local : namespace === XML ? `xml:${local}` : undefined;
    tag.add(plain ?? tag.qualify(namespace, local, namespace === XSI ? "xsi" : "a"), spelt);
  }
  if (children.length === 0) return tag.around(escapeText(text));
  const lines = children.map((child) => writeRaw(child, tag.inside(), style));
  return tag.aroundChildren(text.trim() === "" ? lines : [escapeText(text.trim()), ...lines]);
}

/** Elements as the value of a "rest" field: on one line, and the same whichever document they came from. */
export function restText(elements: readonly XmlElement[]): string {
  const alone = { scope: new Map<string, string>(), indent: "" };
  return elements.map((element) => writeRaw(element, alone, { newline: "", indentStep: "" })).join("");
}

/** @throws DataError */
export function restElements(text: string, path: string): readonly XmlElement[] {
  if (text === "") return [];
  try {
    const { root } = parseXml(`<rest>${text}</rest>`);
    if (root.text.trim() === "") return root.children;
  } catch (error) {
    if (error instanceof XmlError) throw new DataError(`${path}: ${error.message}`);
    throw error;
  }
  throw new DataError(`${path}: expected XML elements, but got text outside any`);
}

/** The content of a scalar's element. The value must hold no character that XML lacks. */
export function writeText(declaration: Declaration, value: unknown, style: XmlStyle): string {
  return escapeText(formatScalar(declaration, value)).replaceAll("\n", style.newline || "\n");
}

/** A null reference is left out, whereas a null number or date is written as nil. */
export function isLeftOut(field: Declaration, value: unknown): boolean {
  return value === undefined && field.kind === "optional" && REFERENCE_KINDS.has(field.inner.kind);
}

export function fieldSite(struct: StructDeclaration, field: string, parent: Site): Site {
  const namespace = fieldNamespace(struct, field, parent.namespace);
  return { ...parent, namespace, local: field, path: `${parent.path}.${field}` };
}

function fieldsOf(struct: StructDeclaration, value: Members, inside: Site, style: XmlStyle): Child[] {
  return Object.entries(struct.fields).flatMap(([name, field]): Child[] => {
    const given = value[name] ?? field.default;
    const role = roleOf(field);
    if (role) {
      const rest = role === "rest" ? restElements(given as string, `${inside.path}.${name}`) : [];
      return rest.map((element) => writeRaw(element, inside, style));
    }
    return isLeftOut(field, given) ? [] : [[field, given, fieldSite(struct, name, inside)]];
  });
}
