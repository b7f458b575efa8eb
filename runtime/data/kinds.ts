/**
 * Checks that each part of a value is of its declared kind, which is all that copiers and codecs rely on. Ranges,
 * lengths, patterns and undeclared fields are passed over. Every Get runs this, so the verdict is generated code.
 */

import { isMapValue, isObject, mayBeLeftOut, memberNamed, oncePerType } from "./compile.js";
import { isDateTime } from "./date-time.js";
import { DataError, type Path } from "./error.js";
import { missingField } from "./messages.js";
import { problemWith } from "./problem.js";
import { declarationOf, type Declaration, type StructDeclaration, type Type } from "./type.js";

type Test = (value: unknown) => boolean;

/** The kinds that every codec takes as absent when an optional holds null. */
const PRIMITIVE: ReadonlySet<Declaration["kind"]> = new Set([
  "int",
  "long",
  "float",
  "double",
  "bool",
  "string",
  "enum",
]);

export const kindTestFor: (type: Type) => Test = oncePerType((declaration): Test => {
  const imports: unknown[] = [];
  const use = (value: unknown): string => `imports[${imports.push(value) - 1}]`;

  const fieldsOf = ({ fields }: StructDeclaration): string =>
    Object.entries(fields)
      .map(([name, field]) => {
        const source = `value[${JSON.stringify(name)}]`;
        return field.default === undefined ? test(field, source) : `(${source} == null || ${test(field, source)})`;
      })
      .join(" && ") || "true";

  /** An expression that tests what the expression `source` gives. */
  function test(part: Declaration, source: string): string {
    switch (part.kind) {
      case "int":
        return `Number.isInteger(${source})`;
      case "float":
      case "double":
        return `typeof ${source} === "number"`;
      case "long":
        return `typeof ${source} === "bigint"`;
      case "bool":
        return `typeof ${source} === "boolean"`;
      case "string":
        return `typeof ${source} === "string"`;
      case "dateTime":
        return `${use(isDateTime)}(${source})`;
      case "bytes":
        return `${source} instanceof Uint8Array`;
      case "enum":
        return `${use(part.members)}.includes(${source})`;
      case "optional":
        return `(${source} ${PRIMITIVE.has(part.inner.kind) ? "== null" : "=== undefined"} || ${test(part.inner, source)})`;
      default:
        return `${use(kindTestFor(part))}(${source})`;
    }
  }

  const everyItem = (condition: string): string => `if (!Array.isArray(value)) return false;
    for (let at = 0; at < value.length; at++) if (!(${condition})) return false;
    return true;`;

  function body(): string {
    switch (declaration.kind) {
      case "flags":
        return everyItem(`${use(declaration.members)}.includes(value[at])`);
      case "list":
        return everyItem(test(declaration.item, "value[at]"));
      case "map":
        return `return ${use(isMapValue)}(value) && Object.values(value).every((item) => ${test(declaration.item, "item")});`;
      case "struct":
        return `return isObject(value) && ${fieldsOf(declaration)};`;
      case "union": {
        const cases = declaration.members.map((one) => `case ${JSON.stringify(one.name)}: return ${fieldsOf(one)};`);
        return `if (isObject(value)) switch (value.$type) { ${cases.join("\n")} } return false;`;
      }
      default:
        return `return ${test(declaration, "value")};`;
    }
  }

  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- names enter the code only as quoted strings
  const link = new Function("imports", "isObject", `"use strict"; return (value) => { ${body()} };`);
  return (link as (...given: unknown[]) => Test)(imports, isObject);
});

/** Names the first part that is of the wrong kind, in a value that has failed the test. */
export function wrongKindIn(type: Type, value: unknown, path: Path = []): DataError {
  const declaration = declarationOf(type);
  if (declaration.kind === "optional") return wrongKindIn(declaration.inner, value, path);
  if (declaration.kind === "list" && Array.isArray(value)) {
    const at = value.findIndex((item) => !kindTestFor(declaration.item)(item));
    return wrongKindIn(declaration.item, value[at], [...path, at]);
  }
  if (declaration.kind === "map" && isMapValue(value)) {
    const key = Object.keys(value).find((each) => !kindTestFor(declaration.item)(value[each]))!;
    return wrongKindIn(declaration.item, value[key], [...path, key]);
  }
  if (isObject(value)) {
    const struct = declaration.kind === "union" ? memberNamed(declaration, value.$type) : declaration;
    for (const [name, field] of Object.entries(struct?.kind === "struct" ? struct.fields : {})) {
      const given = value[name] ?? field.default ?? value[name];
      if (given === undefined && !mayBeLeftOut(field)) return new DataError(missingField(field), [...path, name]);
      if (!kindTestFor(field)(given)) return wrongKindIn(field, given, [...path, name]);
    }
  }
  return new DataError(problemWith(declaration, value) ?? "is not of its declared type", path);
}
