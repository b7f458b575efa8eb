/**
 * Writes a value as .NET's serializer would. Reading the result gives an equal value in every mode.
 */
import { XmlError } from "../../xml/error.js";
import { escapeAttribute, escapeText } from "../../xml/escape.js";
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
export function toXml(type: Type, value: unknown, options: { namespace: string; declaration?: boolean }): string {
  const declaration = namedAs(declarationOf(type), value);
  const inner = withoutOptional(declaration);
  const local = typeName(declaration);
  const namespace = (inner.kind === "struct" ? inner.namespace : undefined) ?? options.namespace;
  const context = { namespace, local, path: local, scope: new Map<string, string>(), indent: "" };
  const xml = writeElement(declaration, value, context, { newline: "\n", indentStep: "  " });
  return options.declaration ? `<?xml version="1.0" encoding="utf-8"?>\n${xml}\n` : xml;
}

/** One element, whose first line is not indented. */
export function writeElement(declared: Declaration, value: unknown, context: Site, style: XmlStyle): string {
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
      return tag.aroundChildren(writeFields(declaration, value as Members, tag.inside(), style));
    case "union": {
      const member = memberOf(declaration, value);
      const name = tag.qualifyValue(member.namespace ?? context.namespace, member.name);
      tag.add(tag.qualify(XSI, "type", "xsi"), name);
      return tag.aroundChildren(writeFields(member, value as Members, tag.inside(), style));
    }
    case "list": {
      const inside = tag.inside();
      return tag.aroundChildren(
        (value as unknown[]).map((item, index) => writeItem(declaration.item, item, index, inside, style)),
      );
    }
    case "map": {
      const inside = tag.inside();
      return tag.aroundChildren(
        entriesOf(value).map((entry, index) => writeItem(entryType(declaration), entry, index, inside, style)),
      );
    }
    default:
      if (typeof value === "string" && isPadded(value)) tag.add("xml:space", "preserve");
      if (!needsEscapes(value)) return tag.around(writeText(declaration, value, style));
      tag.add(tag.qualify(ESCAPED.namespace, ESCAPED.local, ESCAPED.prefix), "true");
      return tag.around(writeText(declaration, withEscapes(value), style));
  }
}

/** An item of the list at `list`. */
export function writeItem(item: Declaration, value: unknown, index: number, list: Site, style: XmlStyle): string {
  const named = namedAs(item, value);
  const context = { ...list, local: typeName(named), ...ownName(named, value, list.namespace) };
  return writeElement(named, value, { ...context, path: `${list.path}[${index}]` }, style);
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

function writeFields(struct: StructDeclaration, value: Members, inside: Site, style: XmlStyle): string[] {
  return Object.entries(struct.fields).flatMap(([name, field]) => {
    const given = value[name] ?? field.default;
    const role = roleOf(field);
    if (role) {
      const rest = role === "rest" ? restElements(given as string, `${inside.path}.${name}`) : [];
      return rest.map((element) => writeRaw(element, inside, style));
    }
    return isLeftOut(field, given) ? [] : writeElement(field, given, fieldSite(struct, name, inside), style);
  });
}

/** A start tag. It uses the prefixes that are in scope, and declares a namespace only when it must. */
class Tag {
  private scope: ReadonlyMap<string, string>;
  private attributes = "";
  private readonly name: string;

  constructor(
    private readonly context: Site,
    private readonly style: XmlStyle,
  ) {
    this.scope = context.scope;
    const namespace = this.spelling(context.namespace);
    const prefix = this.isDefault(namespace) ? "" : (this.prefixOf(namespace) ?? this.declare("", namespace));
    this.name = (prefix && `${prefix}:`) + context.local;
  }

  add(name: string, value: string): void {
    this.attributes += ` ${name}="${escapeAttribute(value)}"`;
  }

  /** A prefixed name. If the namespace has no prefix yet it gets `preferred`, or a variant that is free. */
  qualify(namespace: string, local: string, preferred: string): string {
    let free = preferred;
    for (let number = 1; this.scope.has(free); number++) free = `${preferred}${number}`;
    return `${this.prefixOf(namespace) ?? this.declare(free, namespace)}:${local}`;
  }

  /** A name for use as a value, where the default namespace applies. */
  qualifyValue(declared: string, local: string): string {
    const namespace = this.spelling(declared);
    return this.isDefault(namespace) || namespace === "" ? local : this.qualify(namespace, local, "q");
  }

  inside(): Site {
    return { ...this.context, scope: this.scope, indent: this.context.indent + this.style.indentStep };
  }

  around(content: string): string {
    const opening = `<${this.name}${this.attributes}`;
    return content === "" ? `${opening} />` : `${opening}>${content}</${this.name}>`;
  }

  aroundChildren(children: readonly string[]): string {
    if (children.length === 0) return this.around("");
    const { newline, indentStep } = this.style;
    const outer = newline && newline + this.context.indent;
    const inner = newline && outer + indentStep;
    return this.around(inner + children.join(inner) + outer);
  }

  private spelling(namespace: string): string {
    return this.style.aliases?.get(namespace) ?? namespace;
  }

  private isDefault(namespace: string): boolean {
    return (this.scope.get("") ?? "") === namespace;
  }

  private prefixOf(namespace: string): string | undefined {
    if (namespace === "") return undefined;
    for (const [prefix, bound] of this.scope) if (bound === namespace && prefix !== "") return prefix;
    return undefined;
  }

  private declare(prefix: string, namespace: string): string {
    this.scope = new Map(this.scope).set(prefix, namespace);
    this.add(prefix === "" ? "xmlns" : `xmlns:${prefix}`, namespace);
    return prefix;
  }
}
