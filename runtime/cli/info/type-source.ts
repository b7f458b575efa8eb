/** Writes the TypeScript that declares a type again. Names and texts may come from another node, and stay inert. */
import { jsonSchemaOf } from "../../data/schema.js";
import type { Declaration } from "../../data/type.js";

const IDENTIFIER = /^[A-Za-z_]\w*$/;
/** What a generated file must not hide. All else starts with a capital, as no keyword does. */
const GLOBALS = ["Date", "Uint8Array", "NaN", "Infinity"];
const ANNOTATIONS = ["default", "unit", "description", "readOnly", "transient", "formerly"] as const;
/** The members of a declaration that are no options. */
const PARTS = ["kind", "name", "fields", "base", "members", "item", "inner"];

export const keyOf = (name: string): string =>
  name === "__proto__" ? '["__proto__"]' : IDENTIFIER.test(name) ? name : JSON.stringify(name);

/** "ServiceB" for "service-b". */
export const pascalCase = (words: string): string =>
  words.replace(/(?:^|[^A-Za-z\d]+)([A-Za-z\d]?)/g, (_, first: string) => first.toUpperCase());

export function literal(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  if (value instanceof Date) return `new Date(${JSON.stringify(value)})`;
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join(", ")}])`;
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return members.length === 0
    ? "{}"
    : `{ ${members.map(([key, each]) => `${keyOf(key)}: ${literal(each)}`).join(", ")} }`;
}

/** A call whose last argument is left out when it holds no option. */
export function call(name: string, operands: readonly string[], options: object): string {
  const last = literal(options);
  return `${name}(${[...operands, ...(last === "{}" ? [] : [last])].join(", ")})`;
}

/** An object with a line for each member. */
export const block = (members: readonly string[], indent = ""): string =>
  members.length === 0 ? "{}" : `{\n${members.map((member) => `${indent}  ${member},\n`).join("")}${indent}}`;

const optionsOf = (type: Declaration): object =>
  Object.fromEntries(Object.entries(type).filter(([key]) => !PARTS.includes(key)));

/** Gives expressions for types, and collects a constant for each that has a name. */
export class TypeSource {
  /** Each after those that it uses. */
  readonly constants: string[] = [];
  private readonly names = new Map<string, string>();
  private readonly taken = new Set(GLOBALS);

  /** A name that nothing else in the file has. */
  reserve(wanted: string): string {
    const stem = pascalCase(wanted).replace(/^(?![A-Z])/, "Type");
    let name = stem;
    for (let count = 2; this.taken.has(name); count++) name = stem + count;
    this.taken.add(name);
    return name;
  }

  of(type: Declaration): string {
    if (!("name" in type)) {
      const operands = "item" in type ? [type.item] : type.kind === "optional" ? [type.inner] : [];
      return call(
        `t.${type.kind}`,
        operands.map((each) => this.of(each)),
        optionsOf(type),
      );
    }
    // Annotations belong to the place of use, so that one constant serves every place.
    const annotations = Object.fromEntries(ANNOTATIONS.map((key) => [key, type[key]]));
    const constant = this.constantFor({ ...type, ...Object.fromEntries(ANNOTATIONS.map((key) => [key, undefined])) });
    return literal(annotations) === "{}" ? constant : call("t.field", [constant], annotations);
  }

  private constantFor(type: Extract<Declaration, { name: string }>): string {
    const schema = JSON.stringify(jsonSchemaOf(type));
    let name = this.names.get(schema);
    if (name === undefined) {
      const definition = this.definitionOf(type);
      this.names.set(schema, (name = this.reserve(type.name)));
      this.constants.push(`export const ${name} = ${definition};`);
    }
    return name;
  }

  private definitionOf(type: Extract<Declaration, { name: string }>): string {
    const name = literal(type.name);
    if (type.kind === "union") return `t.union(${name}, [${type.members.map((each) => this.of(each)).join(", ")}])`;
    if (type.kind !== "struct") return `t.${type.kind}(${name}, ${literal(type.members)})`;
    const { base } = type;
    const own = Object.entries(type.fields).filter(([field]) => !base || !Object.hasOwn(base.fields, field));
    const fields = block(own.map(([field, each]) => `${keyOf(field)}: ${this.of(each)}`));
    return base
      ? call("t.extend", [this.of(base), name, fields], optionsOf(type))
      : call("t.struct", [name, fields], optionsOf(type));
  }
}
