/**
 * Checks in-memory values, and never changes them. ajv gives the verdict; only a refused value is looked at again,
 * for the words. ajv is loaded with the first validator. In a browser, where nothing may be compiled, the words alone
 * decide.
 */

import type * as AjvModule from "ajv";
import { inNode, mayBeLeftOut, oncePerType } from "./compile.js";
import { isDateTime } from "./date-time.js";
import { INT_RANGE, LONG_RANGE, problemWith } from "./problem.js";
import type { Declaration, StructDeclaration, Type } from "./type.js";

/** Without this second argument, ajv's code makes one on every call. */
const AT_ROOT = { instancePath: "", parentData: undefined, parentDataProperty: undefined, rootData: null };

/** ajv nests its code once for each field, so a wider struct takes seconds to compile, and then overflows the stack. */
const MAX_COMPILED_FIELDS = 100;

type Test = (value: unknown, place: typeof AT_ROOT) => boolean;

/** The function gives the problem with a value, or nothing. Optional fields and those with a default may be missing. */
export const validatorFor: (type: Type) => (value: unknown) => string | undefined = oncePerType((declaration) => {
  if (!inNode) return (value: unknown) => problemWith(declaration, value);
  const accepts = compile(declaration);
  return (value: unknown) => (accepts(value, AT_ROOT) ? undefined : problemWith(declaration, value));
});

function compile(declaration: Declaration): Test {
  if (declaration.kind === "optional") {
    const accepts = compile(declaration.inner);
    return (value, place) => value === undefined || accepts(value, place);
  }
  const { createRequire } = process.getBuiltinModule("node:module");
  const { Ajv, _ } = createRequire(import.meta.url)("ajv") as typeof AjvModule;
  // An instance keeps all that it ever compiled, so each type has its own and takes it along when it is collected.
  const ajv = new Ajv({
    meta: false,
    validateSchema: false,
    strict: false,
    messages: false,
    logger: false,
    discriminator: true,
  });
  ajv.addKeyword({
    keyword: "passes",
    code: (place) => place.pass(_`${place.gen.scopeValue("func", { ref: place.schema })}(${place.data})`),
  });
  return ajv.compile(schemaOf(declaration)) as unknown as Test;
}

/** The schema of the in-memory form. What JSON Schema has no word for is a function under `passes`. */
function schemaOf(declaration: Declaration): AjvModule.SchemaObject {
  // A secret may be its mask, whatever its pattern, and ajv would take a `Map` for an object without keys.
  if (declaration.kind === "map" || (declaration.kind === "string" && declaration.secret)) {
    return { passes: (value: unknown) => problemWith(declaration, value) === undefined };
  }
  switch (declaration.kind) {
    case "int":
      return {
        type: "integer",
        minimum: declaration.minimum ?? INT_RANGE.minimum,
        maximum: declaration.maximum ?? INT_RANGE.maximum,
      };
    case "float":
    case "double":
      return { type: "number", minimum: declaration.minimum, maximum: declaration.maximum };
    case "long": {
      const { minimum = LONG_RANGE.minimum, maximum = LONG_RANGE.maximum } = declaration;
      return { passes: (value: unknown) => typeof value === "bigint" && value >= minimum && value <= maximum };
    }
    case "bool":
      return { type: "boolean" };
    case "string": {
      const { minLength, maxLength, pattern } = declaration;
      return { type: "string", minLength, maxLength, pattern };
    }
    case "dateTime":
      return { passes: isDateTime };
    case "bytes":
      return { passes: (value: unknown) => value instanceof Uint8Array };
    case "enum":
      return { enum: declaration.members };
    case "flags":
      return { type: "array", items: { type: "string", enum: declaration.members }, uniqueItems: true };
    case "optional":
      return schemaOf(declaration.inner);
    case "list": {
      const { item, minItems, maxItems } = declaration;
      return { type: "array", items: schemaOf(item), minItems, maxItems };
    }
    case "struct":
      return structSchema(declaration);
    case "union":
      return {
        type: "object",
        required: ["$type"],
        discriminator: { propertyName: "$type" },
        oneOf: declaration.members.map((member) => structSchema(member, declaration)),
      };
  }
}

function structSchema(struct: StructDeclaration, union?: Declaration): AjvModule.SchemaObject {
  const tag = union && { $type: { const: struct.name } };
  const fields = Object.entries(struct.fields);
  if (fields.length > MAX_COMPILED_FIELDS) {
    return { properties: { ...tag }, passes: (value: unknown) => problemWith(union ?? struct, value) === undefined };
  }
  return {
    type: "object",
    properties: { ...tag, ...Object.fromEntries(fields.map(([name, field]) => [name, schemaOf(field)])) },
    required: fields.filter(([, field]) => !mayBeLeftOut(field)).map(([name]) => name),
    additionalProperties: false,
  };
}
