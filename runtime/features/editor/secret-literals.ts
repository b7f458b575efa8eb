/**
 * Hides the values that a manifest spells out for secret fields, since a viewer may open it. Each becomes a placeholder,
 * which stands for that value when the text comes back.
 */
import { createHmac, randomBytes } from "node:crypto";
import { MASK } from "../../data/fields/mask.js";
import type { Assignment } from "../../manifest/directives.js";
import { targetOf } from "../../manifest/overrides.js";
import { namesIn } from "../../manifest/parameters.js";
import type { ManifestSource } from "../../manifest/source.js";
import { parseXml } from "../../xml/parse.js";
import type { XmlElement } from "../../xml/tree.js";
import { refusal } from "./changes.js";
import type { Draft } from "./review.js";

/** The text of a `<Set>` or an `<Argument>`, or a parameter's `Default`, as the file spells it. */
interface Literal {
  readonly element: XmlElement;
  readonly start: number;
  readonly raw: string;
}

const KEY = randomBytes(32);
const PLACEHOLDER = /^\*{8}#[\da-f]{12}$/;
const ATTRIBUTE = /\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')/g;

/** The key keeps a viewer from testing guesses against a placeholder. */
const placeholderOf = ({ element, raw }: Literal): string =>
  `${MASK}#${createHmac("sha256", KEY).update(`${element.local} ${raw}`).digest("hex").slice(0, 12)}`;

function literalsBelow(element: XmlElement, text: string): Literal[] {
  const { local, start, contentStart, contentEnd, children } = element;
  if (local === "Set" || local === "Argument") {
    return [{ element, start: contentStart, raw: text.slice(contentStart, contentEnd) }];
  }
  if (local !== "Parameter") return children.flatMap((child) => literalsBelow(child, text));
  return [...text.slice(start, element.end).matchAll(ATTRIBUTE)]
    .filter(([, name]) => name === "Default")
    .map(({ 0: all, 2: quoted, index }) => ({
      element,
      start: start + index + all.length - quoted!.length + 1,
      raw: quoted!.slice(1, -1),
    }));
}

/** In the order of the text. A text that is not XML has none. */
function literalsIn(text: string): Literal[] {
  try {
    return literalsBelow(parseXml(text).root, text);
  } catch {
    return [];
  }
}

function replaceLiterals(text: string, replace: (literal: Literal) => string): string {
  let [result, done] = ["", 0];
  for (const literal of literalsIn(text)) {
    result += text.slice(done, literal.start) + replace(literal);
    done = literal.start + literal.raw.length;
  }
  return result + text.slice(done);
}

/** The assignments of one manifest whose values reach a secret field, and the parameters that do. */
function secretParts(source: ManifestSource, draft: Draft): { assignments: Assignment[]; parameters: Set<string> } {
  const passedOn = new Set(source.includes.flatMap((included) => [...secretParts(included, draft).parameters]));
  const assignments = [
    ...draft.all.flatMap(({ source: own, service, entry }) =>
      own === source && service ? entry.sets.filter((set) => targetOf(set, service.contract.state)?.isSecret) : [],
    ),
    ...source.manifest.includes.flatMap((include) => include.arguments.filter(({ name }) => passedOn.has(name))),
  ];
  const parameters = new Set(assignments.flatMap(({ references }) => references.flatMap(namesIn)));
  // A default may use only the parameters above it.
  for (const { name, uses } of source.manifest.parameters.toReversed()) {
    if (parameters.has(name)) for (const used of uses) parameters.add(used);
  }
  return { assignments, parameters };
}

/** The secret values of a manifest as it is on disk. */
export class SecretLiterals {
  private readonly byPlaceholder = new Map<string, string>();

  constructor(stored: Draft) {
    const { assignments, parameters } = secretParts(stored.source, stored);
    for (const literal of literalsIn(stored.text)) {
      const { local, line, attributes } = literal.element;
      const name = attributes.find((each) => each.local === (local === "Set" ? "Field" : "Name"))?.value.trim() ?? "";
      const isSecret =
        local === "Parameter"
          ? parameters.has(name)
          : assignments.some((each) => each.line === line && each.name === name);
      const hasOwnText = literal.raw.replace(/(?<!\$)\$\{[^{}]*\}/g, "").trim() !== "";
      if (isSecret && hasOwnText) this.byPlaceholder.set(placeholderOf(literal), literal.raw);
    }
  }

  /** The text with a placeholder for each of the values. */
  hide(text: string): string {
    if (this.byPlaceholder.size === 0) return text;
    return replaceLiterals(text, (literal) => {
      const placeholder = placeholderOf(literal);
      return this.byPlaceholder.has(placeholder) ? placeholder : literal.raw;
    });
  }

  /** The inverse of `hide`. A placeholder for no value of the file is refused, or it would become the secret. */
  restore(text: string): string {
    if (!text.includes(`${MASK}#`)) return text;
    return replaceLiterals(text, ({ element, raw }) => {
      if (!PLACEHOLDER.test(raw.trim())) return raw;
      const value = this.byPlaceholder.get(raw.trim());
      if (value !== undefined) return value;
      const cause = "The file or the node has changed since this hidden value was read";
      throw refusal(`Line ${element.line}: ${cause}. Open the manifest again.`);
    });
  }
}
