import { XmlError } from "./error.js";
import { MAX_BINDINGS } from "./limits.js";

export type Scope = ReadonlyMap<string, string>;

export const OUTERMOST_SCOPE: Scope = new Map([["xml", "http://www.w3.org/XML/1998/namespace"]]);

/** The namespace scopes of one document. A scene repeats a few declarations thousands of times, so they are shared. */
export class Scopes {
  private readonly derived = new Map<Scope, Map<string, Scope>>();
  private bindings = 0;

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
