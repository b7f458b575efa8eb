import { XmlError } from "./error.js";
import { MAX_BINDINGS } from "./limits.js";
import { decodeAttribute } from "./references.js";
import type { QName, XmlAttribute, XmlElement } from "./tree.js";

export type Scope = ReadonlyMap<string, string>;

/** An attribute as it stands in a start tag: its name has its prefix, and its value is not decoded. */
export type WrittenAttribute = readonly [name: string, value: string];

type ResolvedTag = Pick<XmlElement, "namespace" | "local" | "attributes" | "scope">;

const NO_ATTRIBUTES: readonly XmlAttribute[] = Object.freeze([]);

export const OUTERMOST_SCOPE: Scope = new Map([["xml", "http://www.w3.org/XML/1998/namespace"]]);

/** The namespace scopes of one document. A scene repeats a few declarations thousands of times, so they are shared. */
export class Scopes {
  private readonly derived = new Map<Scope, Map<string, Scope>>();
  private bindings = 0;

  /** Applies a start tag's namespace declarations, and resolves its name and those of its other attributes. */
  resolveTag(outer: Scope, name: string, written: readonly WrittenAttribute[], line: number): ResolvedTag {
    const declarations: [string, string][] = [];
    const others: WrittenAttribute[] = [];
    for (const attribute of written) {
      const [key, value] = attribute;
      if (key === "xmlns" || key.startsWith("xmlns:")) declarations.push([key.slice(6), decodeAttribute(value).trim()]);
      else others.push(attribute);
    }
    const scope = declarations.length === 0 ? outer : this.within(outer, declarations, line);
    const { namespace, local } = resolveName(name, scope, scope.get("") ?? "", line);
    if (others.length === 0) return { namespace, local, attributes: NO_ATTRIBUTES, scope };
    const attributes = others.map(([key, value]) => {
      const { namespace, local } = resolveName(key, scope, "", line);
      return { namespace, local, value: decodeAttribute(value) };
    });
    return { namespace, local, attributes, scope };
  }

  /** The scope inside an element that makes these declarations. */
  within(outer: Scope, declarations: readonly (readonly [prefix: string, namespace: string])[], line: number): Scope {
    let known = this.derived.get(outer);
    if (!known) this.derived.set(outer, (known = new Map<string, Scope>()));
    const key = declarations.flat().join("\0");
    let scope = known.get(key);
    if (scope) return scope;

    this.bindings += outer.size + declarations.length;
    if (this.bindings > MAX_BINDINGS) {
      throw new XmlError("The document declares too many namespaces. Declare each once, on the root element.", line);
    }
    known.set(key, (scope = new Map([...outer, ...declarations])));
    return scope;
  }
}

function resolveName(name: string, scope: Scope, defaultNamespace: string, line: number): QName {
  const colon = name.indexOf(":");
  if (colon < 0) return { namespace: defaultNamespace, local: name };
  const prefix = name.slice(0, colon);
  const local = name.slice(colon + 1);
  if (prefix === "" || local === "" || local.includes(":")) {
    throw new XmlError(`"${name}" is not a name. Write it as prefix:Name, with one colon or none.`, line);
  }
  const namespace = scope.get(prefix);
  if (namespace) return { namespace, local };
  throw new XmlError(
    `The prefix of "${name}" is not declared. Add xmlns:${prefix}="…" to the root element, or correct the prefix.`,
    line,
  );
}
