/**
 * Changes a document so that it reads as another value, and touches only the elements whose values differ. A field
 * that the document leaves out stays out for as long as it has its default.
 */
import { applyEdits, type Edit } from "../../xml/edit.js";
import { escapeText } from "../../xml/escape.js";
import { Formatting } from "../../xml/formatting.js";
import type { XmlDocument, XmlElement } from "../../xml/tree.js";
import type { Members } from "../compile.js";
import { equal } from "../equal.js";
import { fieldNamed } from "../fields/options.js";
import { declarationOf, type Declaration, type StructDeclaration, type Type } from "../type.js";
import { alignItems } from "./align.js";
import type { Reading } from "./element-reader.js";
import { hasEscapes, needsEscapes } from "./escaped-text.js";
import { isNil, isPadded, memberOf, namedAs, ownName, roleOf, spaceRule, typeName, withoutOptional } from "./layout.js";
import { entriesOf, entryType } from "./map-entries.js";
import { matchFields } from "./match.js";
import { fieldSite, isLeftOut, restElements, restText, writeElement, writeItem, writeRaw, writeText } from "./write.js";
import type { Site, XmlStyle } from "./write.js";

/** A document, and what `readRoot` made of it in "file" mode without an error. */
export interface ReadDocument extends XmlDocument {
  readonly reading: Reading;
  readonly aliases: ReadonlyMap<string, string>;
}

/**
 * The new source. The value must be valid for the type, with its defaults filled in.
 * @throws DataError
 */
export function updateXml(type: Type, value: unknown, document: ReadDocument, namespace: string): string {
  const declaration = declarationOf(type);
  const local = typeName(namedAs(declaration, value));
  const context = { namespace, local, path: local, scope: new Map<string, string>(), indent: "" };
  return applyEdits(document.source, new Updater(document).named(declaration, document.reading, value, context));
}

class Updater {
  private readonly formatting: Formatting;

  constructor(private readonly document: ReadDocument) {
    this.formatting = new Formatting(document);
  }

  /** A root or a list item, whose name changes with a union's member. */
  named(declaration: Declaration, old: Reading, value: unknown, context: Site): Edit[] {
    const named = namedAs(declaration, value);
    return (
      this.inPlace(declaration, old, value, context) ??
      this.rewrite(named, old, value, {
        ...context,
        local: typeName(named),
        ...ownName(named, value, context.namespace),
      })
    );
  }

  /** Undefined when the element as it stands cannot hold the value. */
  private inPlace(declared: Declaration, old: Reading, value: unknown, context: Site): Edit[] | undefined {
    if (equal(declared, old.value, value)) return [];
    if (value === undefined || isNil(old.element)) return undefined;
    const declaration = withoutOptional(declared);
    switch (declaration.kind) {
      case "struct": {
        const [before, after] = [old.value, value].map((each) => ownName(declaration, each, context.namespace));
        if (before?.local !== after?.local || before?.namespace !== after?.namespace) return undefined;
        return this.struct(declaration, old, value as Members, context);
      }
      case "union":
        if ((old.value as Members).$type !== (value as Members).$type) return undefined;
        return this.struct(memberOf(declaration, value), old, value as Members, context);
      case "list":
        return this.list(declaration.item, old, value as unknown[], context);
      case "map": {
        const entries = { ...old, value: old.items!.map((entry) => entry.value) };
        return this.list(entryType(declaration), entries, entriesOf(value), context);
      }
      default:
        return this.scalar(declaration, old.element, value);
    }
  }

  private rewrite(declaration: Declaration, { element }: Reading, value: unknown, context: Site): Edit[] {
    const indent = this.formatting.indentOf(element);
    const markup = writeElement(declaration, value, { ...context, indent: indent ?? "" }, this.style(indent));
    return [this.formatting.replace(element, markup)];
  }

  private scalar(declaration: Declaration, element: XmlElement, value: unknown): Edit[] | undefined {
    if (needsEscapes(value) || hasEscapes(element)) return undefined;
    const rule = spaceRule(element);
    const needsRule = typeof value === "string" && isPadded(value) && rule !== "preserve";
    if (needsRule && rule !== undefined) return undefined;
    const text = writeText(declaration, value, this.style(""));
    const edits = [this.formatting.setText(element, text, !needsRule && rule !== "preserve")];
    if (!needsRule) return edits;
    const afterName = element.start + this.document.source.slice(element.start, element.contentStart).search(/[\s/>]/);
    return [{ start: afterName, end: afterName, text: ' xml:space="preserve"' }, ...edits];
  }

  private struct(struct: StructDeclaration, old: Reading, value: Members, context: Site): Edit[] {
    const body = old.body!;
    const { inside, style, additions } = this.within(body, context);
    const edits: Edit[][] = [];
    let previous: XmlElement | undefined;
    for (const [name, field] of Object.entries(struct.fields)) {
      const reading = old.fields!.get(name);
      previous = reading?.element ?? previous;
      if (equal(field, (old.value as Members)[name], value[name])) continue;
      const where = fieldSite(struct, name, inside);
      const given = value[name];
      if (roleOf(field) === "rest") {
        const { unknown } = matchFields(struct, body, context.namespace);
        edits.push(this.raw(body, unknown, restElements(given as string, where.path), additions, context));
        continue;
      }
      // A namesake in another namespace would be read in the place of a removed element, so then it becomes nil.
      const removable =
        isLeftOut(field, given) && body.children.filter(({ local }) => fieldNamed(struct, local) === name).length === 1;
      if (!reading) additions.add(previous, writeElement(field, given, where, style));
      else if (removable) edits.push([this.formatting.remove(reading.element)]);
      else edits.push(this.inPlace(field, reading, given, where) ?? this.rewrite(field, reading, given, where));
    }
    return [...edits.flat(), ...additions.edits()];
  }

  /** Makes undeclared children into `wanted`. Those that keep their name and their order are edited in place. */
  private raw(
    parent: XmlElement,
    old: readonly XmlElement[],
    wanted: readonly XmlElement[],
    additions: Additions,
    context: Site,
  ): Edit[] {
    const { inside, style } = this.within(parent, context);
    const edits: Edit[] = [];
    let next = 0;
    let previous = old.length === 0 ? parent.children.at(-1) : parent.children[parent.children.indexOf(old[0]!) - 1];
    for (const element of wanted) {
      const at = old.findIndex((one, index) => index >= next && sameTag(one, element));
      if (at < 0) {
        additions.add(previous, writeRaw(element, inside, style));
        continue;
      }
      edits.push(...old.slice(next, at).map((gone) => this.formatting.remove(gone)));
      previous = old[at]!;
      next = at + 1;
      if (restText([previous]) === restText([element])) continue;
      const sizes = [previous.children.length, element.children.length];
      if (sizes.every((size) => size === 0)) {
        edits.push(this.formatting.setText(previous, escapeText(element.text), false));
      } else if (sizes.includes(0) || previous.text.trim() !== element.text.trim()) {
        edits.push(this.formatting.replace(previous, writeRaw(element, inside, style)));
      } else {
        const inner = new Additions(previous, this.formatting);
        edits.push(...this.raw(previous, previous.children, element.children, inner, context), ...inner.edits());
      }
    }
    return [...edits, ...old.slice(next).map((gone) => this.formatting.remove(gone))];
  }

  /** The items that stay share out the places that they held. Unknown elements between them do not move. */
  private list(item: Declaration, old: Reading, values: readonly unknown[], context: Site): Edit[] {
    const items = old.items!;
    const origins = alignItems(item, old.value as unknown[], values);
    const staying = new Set(origins);
    const places = items.filter((_, index) => staying.has(index)).values();
    const spans = this.formatting.spansOfChildren(old.element);
    const { inside, style, additions } = this.within(old.element, context);

    const edits = items.filter((_, index) => !staying.has(index)).map(({ element }) => this.formatting.remove(element));
    let previous: XmlElement | undefined;
    origins.forEach((origin, index) => {
      if (origin === undefined) return additions.add(previous, writeItem(item, values[index], index, inside, style));
      const reading = items[origin]!;
      const changes = this.named(item, reading, values[index], { ...inside, path: `${context.path}[${index}]` });
      const text = applyEdits(this.document.source, changes, spans.get(reading.element));
      previous = places.next().value!.element;
      edits.push({ ...spans.get(previous)!, text });
    });
    return [...edits, ...additions.edits()];
  }

  private within(parent: XmlElement, context: Site): { inside: Site; style: XmlStyle; additions: Additions } {
    const indent = this.formatting.indentWithin(parent);
    return {
      inside: { ...context, scope: parent.scope, indent: indent ?? "" },
      style: this.style(indent),
      additions: new Additions(parent, this.formatting),
    };
  }

  /** Where elements do not begin their lines, new ones run on likewise. */
  private style(indent: string | undefined): XmlStyle {
    const { newline, indentStep } = this.formatting;
    return { newline: indent === undefined ? "" : newline, indentStep, aliases: this.document.aliases };
  }
}

function sameTag(a: XmlElement, b: XmlElement): boolean {
  const bare = (element: XmlElement): string => restText([{ ...element, children: [], text: "" }]);
  return a.local === b.local && bare(a) === bare(b);
}

/** New children of one element, gathered by the child that they follow. */
class Additions {
  private readonly after = new Map<XmlElement | undefined, string[]>();

  constructor(
    private readonly parent: XmlElement,
    private readonly formatting: Formatting,
  ) {}

  add(previous: XmlElement | undefined, markup: string): void {
    if (!this.after.get(previous)?.push(markup)) this.after.set(previous, [markup]);
  }

  edits(): Edit[] {
    return [...this.after].map(([previous, elements]) => this.formatting.insert(this.parent, previous, elements));
  }
}
