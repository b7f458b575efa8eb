/**
 * JSON Schema for the JSON form of a type, valid from draft 7 to 2020-12, and the way back. What the standard has no
 * word for is in annotations that start with `x-`, so that the type comes back exactly.
 */

import { isObject, mayBeLeftOut, type Members } from "./compile.js";
import { declare, redeclare, type Shape } from "./declare.js";
import { DataError, within } from "./error.js";
import { MASK } from "./fields/mask.js";
import { redact } from "./fields/secrets.js";
import { fromJson, toJson } from "./json.js";
import { mismatch } from "./messages.js";
import { INT_RANGE } from "./problem.js";
import { declarationOf } from "./type.js";
import type { Declaration, LongDeclaration, NumberDeclaration, StructDeclaration, Type } from "./type.js";

const MAX_NESTING_DEPTH = 100;

/** A fresh schema, made of JSON values only. */
export function jsonSchemaOf(type: Type): object {
  const declaration = declarationOf(type);
  return withoutUndefined({
    "x-kind": declaration.kind,
    title: "name" in declaration ? declaration.name : undefined,
    description: declaration.description,
    "x-unit": declaration.unit,
    readOnly: declaration.readOnly,
    "x-transient": declaration.transient,
    "x-secret": declaration.secret,
    "x-formerly": declaration.formerly && [...declaration.formerly],
    default:
      declaration.default === undefined ? undefined : jsonOf(declaration, redact(declaration, declaration.default)),
    ...constraintsOf(declaration),
  });
}

const withoutUndefined = (members: Members) =>
  Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined));

const jsonOf = (type: Type, value: unknown): unknown =>
  value === undefined ? undefined : JSON.parse(toJson(type, value));

function constraintsOf(declaration: Declaration): Members {
  switch (declaration.kind) {
    case "int":
      return { type: "integer", ...INT_RANGE, ...boundsOf(declaration) };
    case "long":
      return { type: "string", pattern: "^-?[0-9]+$", ...boundsOf(declaration) };
    case "float":
    case "double": {
      const { minimum = -Infinity, maximum = Infinity } = declaration;
      const bounds = boundsOf(declaration);
      const words = [
        ...(Object.keys(bounds).length === 0 ? ["NaN"] : []),
        ...(maximum === Infinity ? ["INF"] : []),
        ...(minimum === -Infinity ? ["-INF"] : []),
      ];
      return {
        ...(words.length > 0 ? { anyOf: [{ type: "number" }, { enum: words }] } : { type: "number" }),
        ...bounds,
      };
    }
    case "bool":
      return { type: "boolean" };
    case "string": {
      const { minLength, maxLength, pattern } = declaration;
      const limits = withoutUndefined({ minLength, maxLength, pattern });
      const takesMask = declaration.secret && Object.keys(limits).length > 0;
      return { type: "string", ...(takesMask ? { anyOf: [limits, { const: MASK }] } : limits) };
    }
    case "dateTime":
      // Not the format "date-time", which demands a zone.
      return { type: "string", pattern: "^[0-9]{4}-[0-9]{2}-[0-9]{2}", examples: ["2026-12-31T23:59:00Z"] };
    case "bytes":
      return { type: "string", contentEncoding: "base64" };
    case "enum":
      return { type: "string", enum: [...declaration.members] };
    case "flags":
      return { type: "array", items: { type: "string", enum: [...declaration.members] }, uniqueItems: true };
    case "optional":
      return { anyOf: [jsonSchemaOf(declaration.inner), { type: "null" }] };
    case "list": {
      const { item, minItems, maxItems } = declaration;
      return { type: "array", items: jsonSchemaOf(item), minItems, maxItems };
    }
    case "map":
      return { type: "object", additionalProperties: jsonSchemaOf(declaration.item) };
    case "struct": {
      const fields = Object.entries(declaration.fields);
      return {
        type: "object",
        properties: Object.fromEntries(fields.map(([name, field]) => [name, jsonSchemaOf(field)])),
        required: fields.filter(([, field]) => !mayBeLeftOut(field)).map(([name]) => name),
        additionalProperties: false,
        "x-namespace": declaration.namespace,
        "x-base": declaration.base && jsonSchemaOf(declaration.base),
      };
    }
    case "union":
      return { type: "object", oneOf: declaration.members.map(taggedSchema) };
  }
}

function taggedSchema(member: StructDeclaration): Members {
  const schema = jsonSchemaOf(member) as { properties: Members; required: string[] };
  const properties = { $type: { const: member.name }, ...schema.properties };
  return { ...schema, properties, required: ["$type", ...schema.required] };
}

/** A bound goes under `x-` as well if it is no JSON number, or cannot be told from the limit that every int has. */
function boundsOf(declaration: NumberDeclaration | LongDeclaration): Members {
  const bounds: Members = {};
  for (const key of ["minimum", "maximum"] as const) {
    const json = jsonOf(declaration, declaration[key]);
    if (typeof json === "number") bounds[key] = json;
    if (typeof json === "string" || isImplied(declaration.kind, key, json)) bounds[`x-${key}`] = json;
  }
  return bounds;
}

const isImplied = (kind: string, key: "minimum" | "maximum", json: unknown) =>
  kind === "int" && json === INT_RANGE[key];

/** The type that `jsonSchemaOf` made the schema from. Any other schema throws a DataError. */
export function typeFromSchema(schema: unknown): Type {
  return read(schema, 0);
}

function read(schema: unknown, depth: number): Declaration {
  if (!isObject(schema)) throw new DataError(mismatch("a schema", schema));
  if (depth > MAX_NESTING_DEPTH) throw new DataError(`types nest at most ${MAX_NESTING_DEPTH} deep`);
  const [shape, options] = partsOf(schema, (part) => read(part, depth + 1));
  try {
    const bare = declare<Declaration>(shape, {
      ...options,
      description: schema.description,
      unit: schema["x-unit"],
      readOnly: schema.readOnly,
      transient: schema["x-transient"],
      secret: schema["x-secret"],
      formerly: schema["x-formerly"],
    });
    return schema.default === undefined ? bare : redeclare(bare, { default: fromJson(bare, schema.default) });
  } catch (error) {
    throw error instanceof TypeError ? new DataError(error.message) : error;
  }
}

function partsOf(schema: Members, readPart: (part: unknown) => Declaration): [Shape, Members?] {
  const kind = schema["x-kind"] as Declaration["kind"];
  const name = schema.title;
  switch (kind) {
    case "int":
    case "long":
    case "float":
    case "double": {
      const bound = (key: "minimum" | "maximum") => {
        const json = schema[`x-${key}`] ?? (isImplied(kind, key, schema[key]) ? undefined : schema[key]);
        return json === undefined ? undefined : fromJson({ kind }, json);
      };
      return [{ kind }, { minimum: bound("minimum"), maximum: bound("maximum") }];
    }
    case "bool":
    case "dateTime":
    case "bytes":
      return [{ kind }];
    case "string": {
      const [limits] = Array.isArray(schema.anyOf) ? (schema.anyOf as unknown[]) : [];
      const { minLength, maxLength, pattern } = isObject(limits) ? limits : schema;
      return [{ kind }, { minLength, maxLength, pattern }];
    }
    case "map":
      return [{ kind, item: readPart(schema.additionalProperties) }];
    case "enum":
      return [{ kind, name, members: schema.enum }];
    case "flags":
      return [{ kind, name, members: objectAt(schema, "items").enum }];
    case "optional":
      return [{ kind, inner: readPart(listAt(schema, "anyOf")[0]) }];
    case "list":
      return [
        { kind, item: readPart(schema.items) },
        { minItems: schema.minItems, maxItems: schema.maxItems },
      ];
    case "struct": {
      const { $type: _tag, ...properties } = objectAt(schema, "properties");
      const fields = Object.entries(properties).map(([field, part]) => {
        try {
          return [field, readPart(part)] as const;
        } catch (error) {
          throw within(field, error);
        }
      });
      const base = schema["x-base"] === undefined ? undefined : readPart(schema["x-base"]);
      if (base !== undefined && base.kind !== "struct") throw new DataError('expected "x-base" to be a struct');
      return [
        { kind, name, ...(base && { base }), fields: Object.fromEntries(fields) },
        { namespace: schema["x-namespace"] },
      ];
    }
    case "union":
      return [{ kind, name, members: listAt(schema, "oneOf").map(readPart) }];
    default:
      throw new DataError(mismatch('"x-kind" to name a kind of type', kind));
  }
}

function objectAt(schema: Members, key: string): Members {
  if (isObject(schema[key])) return schema[key];
  throw new DataError(mismatch(`"${key}" to be an object`, schema[key]));
}

function listAt(schema: Members, key: string): unknown[] {
  if (Array.isArray(schema[key])) return schema[key];
  throw new DataError(mismatch(`"${key}" to be a list`, schema[key]));
}
