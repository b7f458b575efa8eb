/** Walks a type and a tree side by side, for `readRoot`. Messages are worded as those of validation are. */
import { resolveQName } from "../../xml/names.js";
import type { XmlElement } from "../../xml/tree.js";
import { emptyMap, type Members } from "../compile.js";
import { defaultValue } from "../defaults.js";
import { DataError, show } from "../error.js";
import { holdsSecrets } from "../fields/options.js";
import { expectation, listed, mismatch, unknownField } from "../messages.js";
import { plainCopy } from "../plain-copy.js";
import { problemWith } from "../problem.js";
import { ambiguityIn, parseScalar } from "../scalar-text.js";
import type { Declaration, ListDeclaration, MapDeclaration, StructDeclaration, UnionDeclaration } from "../type.js";
import { hasEscapes, withoutEscapes } from "./escaped-text.js";
import {
  attributeOf,
  fieldNamespace,
  fieldWithRole,
  isNil,
  roleOf,
  sameNamespace,
  spaceRule,
  typeName,
  withoutOptional,
  XSI,
} from "./layout.js";
import { entryType } from "./map-entries.js";
import { isNamedAfter, matchFields, matchMember, payloadsOf, sharesFields } from "./match.js";
import { ProblemList } from "./problems.js";
import { restText } from "./write.js";

export interface ReadOptions {
  /** Of a type that names none itself. */
  readonly namespace: string;
  /**
   * - "file": a missing element takes its default, an unknown one is a warning, and strings lose their padding.
   * - "request": an unknown element, or a missing one without a declared default, is an error.
   * - "peer": unknown fields are ignored and missing ones defaulted, in silence.
   */
  readonly mode: "file" | "request" | "peer";
  /** Missing fields are copied from this value, through nested structs. A list is replaced whole. */
  readonly onto?: unknown;
}

/** Which element gave which part of a value. */
export interface Reading {
  readonly element: XmlElement;
  readonly value: unknown;
  /** Of a struct or a union: the element that holds the fields, and those that were there. */
  readonly body?: XmlElement;
  readonly fields?: ReadonlyMap<string, Reading>;
  readonly items?: readonly Reading[];
}

interface Place {
  readonly path: string;
  readonly namespace: string;
  readonly onto?: unknown;
  /** In a file, the part of an enclosing struct's declared default that belongs here. */
  readonly preset?: unknown;
  readonly namedAfterType?: boolean;
}

export class ElementReader {
  readonly problems = new ProblemList();
  readonly aliases = new Map<string, string>();

  constructor(private readonly mode: ReadOptions["mode"]) {}

  root(declared: Declaration, root: XmlElement, { namespace, onto }: ReadOptions): Reading | undefined {
    const declaration = withoutOptional(declared);
    const name = typeName(declaration);
    const [element, second] = payloadsOf(root);
    if (!element || second) {
      this.problems.error(second ?? root, `expected one <${name}> and nothing else in the envelope's Body`);
      return undefined;
    }
    const struct = declaration.kind === "struct" ? declaration : undefined;
    if (!isNamedAfter(declaration, element) && !(struct && sharesFields(struct, element, namespace))) {
      const hint = this.mode === "file" ? "check that this is the service's own file" : "correct its name";
      this.problems.error(element, `expected the root <${name}>, but got <${element.local}>; ${hint}`);
      return undefined;
    }
    const reading = this.read(declared, element, { path: "", namespace, onto, namedAfterType: true });
    if (element.local === name) this.noteAlias(struct?.namespace ?? namespace, element);
    return reading;
  }

  private read(declared: Declaration, element: XmlElement, place: Place): Reading {
    for (const { namespace, local } of element.attributes) {
      if (namespace === "") this.unknown(element, `the attribute ${local} is not read; values go in elements`);
    }
    if (isNil(element)) return { element, value: this.nil(declared, element, place) };
    const declaration = withoutOptional(declared);
    switch (declaration.kind) {
      case "struct":
        return this.struct(declaration, element, place);
      case "union":
        return this.union(declaration, element, place);
      case "list":
        return this.list(declaration, element, place);
      case "map":
        return this.map(declaration, element, place);
      default:
        return { element, value: this.scalar(declaration, element, place) };
    }
  }

  private nil(declaration: Declaration, element: XmlElement, place: Place): unknown {
    const subject = place.path || element.local;
    if (element.children.length > 0 || element.text.trim() !== "") {
      this.problems.error(element, `${subject}: has content and is marked as nil; remove its xsi:nil attribute`);
    } else if (declaration.kind !== "optional") {
      // .NET may write a null where the type here has none, which says no more than a missing field would.
      if (this.mode !== "request" && !place.namedAfterType) return this.missing(declaration, element, place);
      this.problems.error(element, `${subject}: cannot be nil; give it ${expectation(declaration)}`);
    }
    return undefined;
  }

  private missing(declaration: Declaration, parent: XmlElement, { path, onto, preset }: Place): unknown {
    const given = onto ?? preset ?? declaration.default;
    if (given !== undefined || declaration.kind === "optional") return plainCopy(declaration, given);
    const value = defaultValue(declaration);
    if (declaration.readOnly && this.mode === "request") return value;
    if (this.mode === "request" || problemWith(declaration, value) !== undefined) {
      this.problems.error(parent, `${path}: is missing and has no default; add it, as ${expectation(declaration)}`);
    }
    return value;
  }

  private scalar(declaration: Declaration, element: XmlElement, place: Place): unknown {
    const subject = place.path || element.local;
    const [child] = element.children;
    if (child) {
      this.problems.error(
        child,
        `${subject}: expected ${expectation(declaration)}, but got ${declaration.secret ? "an element" : `<${child.local}>`}; remove the tags, or write < as &lt;`,
      );
      return undefined;
    }
    const keepsPadding = declaration.kind === "string" && (this.mode !== "file" || spaceRule(element) === "preserve");
    try {
      const text = keepsPadding ? element.text : element.text.trim();
      const value = parseScalar(declaration, hasEscapes(element) ? withoutEscapes(text) : text);
      const problem = problemWith(declaration, value);
      if (problem !== undefined) this.problems.error(element, `${subject}: ${problem}`);
      const ambiguity = this.mode === "file" ? ambiguityIn(declaration, text) : undefined;
      if (ambiguity !== undefined) this.problems.add("warning", element, `${subject}: ${ambiguity}`);
      return value;
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      this.problems.error(element, `${subject}: ${error.message}`);
      return undefined;
    }
  }

  private struct(struct: StructDeclaration, element: XmlElement, place: Place): Reading {
    this.refuseText(struct, element, place, Object.keys(struct.fields)[0]);
    const matched = matchFields(struct, element, place.namespace);
    const onto = place.onto as Members | undefined;
    const presets = (this.mode === "file" ? (place.preset ?? struct.default) : undefined) as Members | undefined;
    const value: Members = {};
    const fields = new Map<string, Reading>();
    for (const [name, field] of Object.entries(struct.fields)) {
      const path = place.path ? `${place.path}.${name}` : name;
      const namespace = fieldNamespace(struct, name, place.namespace);
      const preset = field.kind === "optional" ? undefined : presets?.[name];
      const inner = { path, namespace, onto: onto?.[name], preset };
      const role = roleOf(field);
      if (role) {
        const found = role === "rest" ? restText(matched.unknown) || undefined : statedName(element, place)?.[role];
        value[name] = found ?? this.missing(field, element, inner);
        continue;
      }
      const [child, repeat] = matched.fields.get(name) ?? [];
      if (child) {
        if (repeat) this.problems.error(repeat, `${path}: is given again after line ${child.line}; keep only one`);
        this.noteAlias(namespace, child);
        fields.set(name, this.read(field, child, inner));
      }
      const read = child ? fields.get(name)!.value : this.missing(field, element, inner);
      if (read !== undefined) value[name] = read;
    }
    if (matched.unknown.length > 0 && !fieldWithRole(struct, "rest")) {
      for (const child of matched.unknown) this.unknown(child, () => unknownChild(struct, child));
    }
    return { element, value, body: element, fields };
  }

  private union(union: UnionDeclaration, element: XmlElement, place: Place): Reading {
    const match = matchMember(union, element, place.namedAfterType ?? false);
    if (!match) {
      const names = listed(union.members.map(({ name }) => name));
      this.problems.error(
        element,
        `${place.path || element.local}: is of no known kind; set xsi:type to one of ${names}`,
      );
      return { element, value: undefined };
    }
    const $type = match.member.name;
    const ifAlike = (other: unknown): unknown => ((other as Members | undefined)?.$type === $type ? other : undefined);
    const inner = { ...place, onto: ifAlike(place.onto), preset: ifAlike(place.preset ?? union.default) };
    const reading = this.struct(match.member, match.body, inner);
    return { ...reading, element, value: { $type, ...(reading.value as Members) } };
  }

  private list(list: ListDeclaration, element: XmlElement, place: Place): Reading {
    const subject = place.path || element.local;
    const { item } = list;
    const names = item.kind === "union" ? item.members.map(({ name }) => name) : [typeName(item)];
    this.refuseText(list, element, place, names[0]);
    const items: Reading[] = [];
    for (const child of element.children) {
      if (isNamedAfter(item, child)) {
        const inner = { path: `${place.path}[${items.length}]`, namespace: place.namespace, namedAfterType: true };
        items.push(this.read(item, child, inner));
      } else {
        // Not even a peer's item is skipped in silence: the later ones would shift.
        const message = `${subject}: <${child.local}> is not read as an item; items are called <${names.join("> or <")}>`;
        this.problems.add(this.mode === "file" ? "warning" : "error", child, message);
      }
    }
    const { minItems = 0, maxItems = Infinity } = list;
    if (items.length < minItems || items.length > maxItems) {
      const bound = items.length < minItems ? `at least ${minItems}` : `at most ${maxItems}`;
      this.problems.error(element, `${subject}: expected a list of ${bound}, but got a list of ${items.length}`);
    }
    return { element, value: items.map(({ value }) => value), items };
  }

  private map(declaration: MapDeclaration, element: XmlElement, place: Place): Reading {
    const reading = this.list({ kind: "list", item: entryType(declaration) }, element, place);
    const subject = place.path || element.local;
    const value = emptyMap();
    for (const entry of reading.items!) {
      const { Key, Value } = (entry.value ?? {}) as { Key?: string; Value?: unknown };
      if (!entry.fields?.has("Key")) this.problems.error(entry.element, `${subject}: an <Entry> has no <Key>; add one`);
      else if (Key === undefined) continue;
      else if (Key in value)
        this.problems.error(entry.element, `${subject}: the key ${show(Key)} is given again; keep only one`);
      else value[Key] = Value;
    }
    return { ...reading, value };
  }

  private refuseText(declaration: Declaration, element: XmlElement, place: Place, example: string | undefined): void {
    const text = element.text.trim();
    if (text === "") return;
    const takes = example === undefined ? "nothing" : `elements such as <${example}>`;
    const message = `${place.path || element.local}: ${holdsSecrets(declaration) ? `expected ${takes}, but got text` : mismatch(takes, text)}`;
    if (element.children.length === 0) this.problems.error(element, message);
    else this.unknown(element, `${message}; remove the text, or make it a <!-- comment -->`);
  }

  private unknown(element: XmlElement, message: string | (() => string)): void {
    if (this.mode !== "peer") this.problems.add(this.mode === "file" ? "warning" : "error", element, message);
  }

  private noteAlias(declared: string, { namespace }: XmlElement): void {
    const known = this.aliases.get(declared);
    if (known === undefined || (!sameNamespace(known, declared) && sameNamespace(namespace, declared))) {
      this.aliases.set(declared, namespace);
    }
  }
}

function statedName(element: XmlElement, place: Place): { name: string; namespace: string } | undefined {
  const stated = attributeOf(element, XSI, "type");
  if (stated === undefined && !place.namedAfterType) return undefined;
  const { local, namespace } = stated === undefined ? element : resolveQName(element, stated);
  return { name: local, namespace };
}

function unknownChild(struct: StructDeclaration, { local, namespace }: XmlElement): string {
  if (!Object.hasOwn(struct.fields, local)) return unknownField(struct, local);
  return `<${local}> of the namespace "${namespace}" is not read, since ${struct.name}'s own is there too; keep only one`;
}
