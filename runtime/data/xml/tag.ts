import { escapeAttribute } from "../../xml/escape.js";
import { base64Pieces } from "../base64.js";
import type { Site, XmlStyle } from "./write.js";

/** A start tag. It uses the prefixes that are in scope, and declares a namespace only when it must. */
export class Tag {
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

  *aroundBytes(bytes: Uint8Array): Iterable<string, void, void> {
    if (bytes.length === 0) return yield this.around("");
    yield `<${this.name}${this.attributes}>`;
    yield* base64Pieces(bytes);
    yield `</${this.name}>`;
  }

  aroundChildren(children: readonly string[]): string {
    if (children.length === 0) return this.afterChildren(true);
    return this.beforeChild(true) + children.join(this.beforeChild(false)) + this.afterChildren(false);
  }

  beforeChild(isFirst: boolean): string {
    const { newline, indentStep } = this.style;
    const line = newline && newline + this.context.indent + indentStep;
    return isFirst ? `<${this.name}${this.attributes}>${line}` : line;
  }

  afterChildren(isEmpty: boolean): string {
    const { newline } = this.style;
    return isEmpty ? this.around("") : `${newline && newline + this.context.indent}</${this.name}>`;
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
