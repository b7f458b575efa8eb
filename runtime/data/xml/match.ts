/** Decides by their names which elements stand for a type, its fields and its items. It looks at no value. */
import { resolveQName } from "../../xml/names.js";
import type { XmlElement } from "../../xml/tree.js";
import { memberNamed } from "../compile.js";
import { fieldNamed } from "../fields/options.js";
import type { Declaration, StructDeclaration, UnionDeclaration } from "../type.js";
import {
  attributeOf,
  fieldNamespace,
  fieldWithRole,
  roleOf,
  sameNamespace,
  typeName,
  withoutOptional,
  XSI,
} from "./layout.js";

const SOAP = new Set(["http://www.w3.org/2003/05/soap-envelope", "http://schemas.xmlsoap.org/soap/envelope/"]);
const NUMBER_KINDS = new Set(["int", "long", "float", "double"]);
const NUMBER_NAME = /^((unsigned)?(byte|short|int|long)|float|double|decimal)$/;

/** What a SOAP envelope carries. Any other element stands for itself. */
export function payloadsOf(root: XmlElement): readonly XmlElement[] {
  if (root.local !== "Envelope" || !SOAP.has(root.namespace)) return [root];
  const bodies = root.children.filter((child) => child.local === "Body" && child.namespace === root.namespace);
  return bodies.flatMap((body) => body.children);
}

/** Whether an element bears the name of the type, of a struct that it extends, or of a member of the union. */
export function isNamedAfter(declared: Declaration, element: XmlElement): boolean {
  const declaration = withoutOptional(declared);
  const name = element.local.toLowerCase();
  if (name === typeName(declaration).toLowerCase() || fieldWithRole(declaration, "name")) return true;
  if (declaration.kind === "struct") return declaration.base !== undefined && isNamedAfter(declaration.base, element);
  if (declaration.kind === "union") return declaration.members.some((member) => member.name === element.local);
  return NUMBER_KINDS.has(declaration.kind) && NUMBER_NAME.test(name);
}

/**
 * Whether a root of another name is still this struct's state. One field in its proper namespace proves it. Without
 * that most children must be fields, since unrelated states often share a `Name` or a `TimeStamp`.
 */
export function sharesFields(struct: StructDeclaration, root: XmlElement, outer: string): boolean {
  const shared = root.children.filter((child) => fieldNamed(struct.whole ?? struct, child.local) !== undefined);
  return (
    shared.length * 2 > root.children.length ||
    shared.some((child) => sameNamespace(child.namespace, fieldNamespace(struct, child.local, outer)))
  );
}

/**
 * The elements of each field, in the document's order, and those of none. An element in the field's namespace
 * outranks a namesake in any other. A field's former names count as its own.
 */
export function matchFields(
  struct: StructDeclaration,
  parent: XmlElement,
  outer: string,
): { fields: Map<string, XmlElement[]>; unknown: XmlElement[] } {
  const fields = new Map<string, XmlElement[]>();
  const unknown: XmlElement[] = [];
  for (const child of parent.children) {
    const name = fieldNamed(struct, child.local);
    if (name === undefined || roleOf(struct.fields[name]!)) unknown.push(child);
    else if (!fields.get(name)?.push(child)) fields.set(name, [child]);
  }
  for (const [name, namesakes] of fields) {
    if (namesakes.length === 1) continue;
    const namespace = fieldNamespace(struct, name, outer);
    const proper = namesakes.filter((child) => sameNamespace(child.namespace, namespace));
    if (proper.length === 0) continue;
    fields.set(name, proper);
    for (const child of namesakes) if (!sameNamespace(child.namespace, namespace)) unknown.push(child);
  }
  return { fields, unknown };
}

/**
 * The member of a union that an element holds, and the element with its fields. The member is named by `xsi:type`, by
 * the element itself where that is named after its type, or by an only child.
 */
export function matchMember(
  union: UnionDeclaration,
  element: XmlElement,
  namedAfterType: boolean,
): { member: StructDeclaration; body: XmlElement } | undefined {
  const called = (name: string, body: XmlElement): ReturnType<typeof matchMember> => {
    const member = memberNamed(union, name);
    return member && { member, body };
  };
  const stated = attributeOf(element, XSI, "type");
  if (stated !== undefined) return called(resolveQName(element, stated).local, element);
  const only = element.children.length === 1 ? element.children[0] : undefined;
  return (namedAfterType ? called(element.local, element) : undefined) ?? (only && called(only.local, only));
}
