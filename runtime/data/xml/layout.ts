/** Which element, in which namespace, stands for which part of a type. The rules are those of .NET's serializer. */
import type { QName, XmlElement } from "../../xml/tree.js";
import { memberNamed, type Members } from "../compile.js";
import { DataError } from "../error.js";
import { unknownTag } from "../messages.js";
import type { Declaration, StructDeclaration, UnionDeclaration, XmlRole } from "../type.js";

export const XSI = "http://www.w3.org/2001/XMLSchema-instance";
export const XML = "http://www.w3.org/XML/1998/namespace";

/** A field is in the namespace of the struct that declares it. A struct without one takes `outer`. */
export function fieldNamespace(struct: StructDeclaration, field: string, outer: string): string {
  const own = struct.namespace ?? outer;
  return struct.base && Object.hasOwn(struct.base.fields, field) ? fieldNamespace(struct.base, field, own) : own;
}

export const roleOf = (field: Declaration): XmlRole | undefined => (field.kind === "string" ? field.xml : undefined);

/** The field of a struct that plays a role, if it has one. */
export function fieldWithRole(declaration: Declaration, role: XmlRole): string | undefined {
  if (declaration.kind !== "struct") return undefined;
  for (const name in declaration.fields) if (roleOf(declaration.fields[name]!) === role) return name;
  return undefined;
}

/** The XML name that a value gives itself. Undefined unless its struct has a field for that. */
export function ownName(declaration: Declaration, value: unknown, outer: string): QName | undefined {
  if (declaration.kind !== "struct") return undefined;
  const [local, namespace] = (["name", "namespace"] as const).map((role) => {
    const field = fieldWithRole(declaration, role);
    return field && (((value as Members)[field] ?? declaration.fields[field]!.default) as string);
  });
  return local === undefined ? undefined : { local, namespace: namespace ?? declaration.namespace ?? outer };
}

export function withoutOptional(declaration: Declaration): Declaration {
  return declaration.kind === "optional" ? declaration.inner : declaration;
}

export function memberOf(union: UnionDeclaration, value: unknown): StructDeclaration {
  const { $type } = value as Members;
  const member = memberNamed(union, $type);
  if (!member) throw new DataError(unknownTag(union, $type));
  return member;
}

/** Roots and list items are named after their type, so there a union's member needs no `xsi:type`. */
export function namedAs(declaration: Declaration, value: unknown): Declaration {
  const inner = withoutOptional(declaration);
  return inner.kind === "union" && value !== undefined ? memberOf(inner, value) : declaration;
}

/** What a root element or a list item of this type is called. */
export function typeName(declaration: Declaration): string {
  switch (declaration.kind) {
    case "bool":
      return "boolean";
    case "bytes":
      return "base64Binary";
    case "optional":
      return typeName(declaration.inner);
    case "list":
      return `ArrayOf${typeName(declaration.item).replace(/^./, (first) => first.toUpperCase())}`;
    case "map":
      return `MapOf${typeName(declaration.item).replace(/^./, (first) => first.toUpperCase())}`;
    default:
      return "name" in declaration ? declaration.name : declaration.kind;
  }
}

/** `x.user.html` is the rebuilt twin of `x.html`. */
export function sameNamespace(a: string, b: string): boolean {
  const plain = (namespace: string): string => namespace.replace(/\.user\.html$/, ".html");
  return a === b || plain(a) === plain(b);
}

export function attributeOf(element: XmlElement, namespace: string, local: string): string | undefined {
  return element.attributes.find((one) => one.local === local && one.namespace === namespace)?.value.trim();
}

export function isNil(element: XmlElement): boolean {
  return element.attributes.length > 0 && /^(true|1)$/i.test(attributeOf(element, XSI, "nil") ?? "");
}

/** The element's `xml:space`. In a file, only "preserve" makes the white space around a string part of it. */
export function spaceRule(element: XmlElement): string | undefined {
  return attributeOf(element, XML, "space");
}

export const isPadded = (text: string): boolean => text.trim().length < text.length;
