/**
 * Deep copies of valid values. A copy shares nothing mutable with its source or with a declared default, holds only
 * declared fields, and holds them in declared order, so that the values of a type share a hidden class.
 * Names enter the generated code only as quoted strings, and defaults only by reference.
 */

import { inNode, mapOf, oncePerType } from "./compile.js";
import { copyDateTime } from "./date-time.js";
import { plainCopy } from "./plain-copy.js";
import type { Declaration, StructDeclaration, Type } from "./type.js";

type Copier = (value: unknown) => unknown;

/** The function fills in declared defaults. Given a value of an extended struct, it keeps the fields of this one. */
export const copierFor: (type: Type) => Copier = oncePerType((declaration): Copier => {
  return inNode ? new CopierSource().compile(declaration) : (value) => plainCopy(declaration, value);
});

const quote = (name: string) => JSON.stringify(name);

class CopierSource {
  readonly #defaults: unknown[] = [];
  readonly #functions: string[] = [];
  readonly #names = new Map<Declaration, string>();

  compile(declaration: Declaration): Copier {
    const copy = this.#copyOrDefault(declaration, "value");
    const entry = /^copy\d+(?=\(value\)$)/.exec(copy)?.[0] ?? `(value) => ${copy}`;
    const source = `"use strict";\n${this.#functions.join("\n")}\nreturn ${entry};`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- every request is copied
    const link = new Function("defaults", "copyDateTime", "mapOf", source) as (...imports: unknown[]) => Copier;
    return link(this.#defaults, copyDateTime, mapOf);
  }

  #copyOrDefault(declaration: Declaration, source: string): string {
    if (declaration.default === undefined) return this.#copy(declaration, source);
    return this.#copy(declaration, `(${source} ?? defaults[${this.#defaults.push(declaration.default) - 1}])`);
  }

  /** An expression for a copy of what the expression `source` gives. */
  #copy(declaration: Declaration, source: string): string {
    const call = (body: () => string) => `${this.#function(declaration, body)}(${source})`;
    switch (declaration.kind) {
      case "dateTime":
        return `copyDateTime(${source})`;
      case "bytes":
        // Not slice(), which on a Buffer gives a view.
        return `new Uint8Array(${source})`;
      case "flags":
        return `${source}.slice()`;
      case "optional":
        return `${source} === undefined ? undefined : ${this.#copy(declaration.inner, source)}`;
      case "list": {
        const item = this.#copy(declaration.item, "item");
        return item === "item" ? `${source}.slice()` : `${source}.map((item) => ${item})`;
      }
      case "map":
        return `mapOf(${source}, (item) => ${this.#copy(declaration.item, "item")})`;
      case "struct":
        return call(() => this.#structBody(declaration, []));
      case "union":
        return call(() => {
          const cases = declaration.members.map((member) => {
            const tag = quote(member.name);
            return `case ${tag}: { ${this.#structBody(member, [`$type: ${tag}`])} }`;
          });
          return `switch (value.$type) { ${cases.join("\n")} } throw new TypeError("unknown $type " + value.$type);`;
        });
      default:
        return source;
    }
  }

  #function(declaration: Declaration, body: () => string): string {
    let name = this.#names.get(declaration);
    if (name === undefined) {
      this.#names.set(declaration, (name = `copy${this.#names.size}`));
      this.#functions.push(`function ${name}(value) { ${body()} }`);
    }
    return name;
  }

  /** One literal up to the first optional field, then assignments. */
  #structBody(struct: StructDeclaration, literal: string[]): string {
    const assignments: string[] = [];
    for (const [name, field] of Object.entries(struct.fields)) {
      const key = quote(name);
      const source = `value[${key}]`;
      if (field.kind === "optional") {
        assignments.push(`if (${source} !== undefined) copy[${key}] = ${this.#copy(field.inner, source)};`);
      } else if (assignments.length > 0) {
        assignments.push(`copy[${key}] = ${this.#copyOrDefault(field, source)};`);
      } else {
        literal.push(`${key}: ${this.#copyOrDefault(field, source)}`);
      }
    }
    return `const copy = { ${literal.join(", ")} }; ${assignments.join(" ")} return copy;`;
  }
}
