/**
 * The JSON Schema of a channel's messages. Foxglove refuses a field without one `type`, so these schemas have no
 * alternatives: a double is a number, an optional field is not required, and a union has the fields of all its members.
 */
import { declarationOf, type Declaration, type Type } from "../../data/type.js";
import type { Fields, Kind } from "./entry.js";

type Schema = Readonly<Record<string, unknown>>;

const [text, number, whole, flag] = ["string", "number", "integer", "boolean"].map((type): Schema => ({ type })) as [
  Schema,
  Schema,
  Schema,
  Schema,
];
const listOf = (items: Schema): Schema => ({ type: "array", items });
const objectOf = (properties: Record<string, Schema>): Schema => ({ type: "object", properties });
const fault = objectOf({ code: text, subcode: text, reason: text });
const names = { ...objectOf({}), additionalProperties: text };

const FIELDS: Record<Kind, { readonly [Name in keyof Fields]?: Schema }> = {
  node: { seed: text, origins: listOf(text), scoped: { type: "boolean" } },
  service: {
    contract: text,
    module: text,
    stateFile: text,
    entity: text,
    singleton: flag,
    partial: text,
    outline: text,
  },
  start: { partners: names, fault },
  request: { op: text, port: text, headers: names, traceparent: text },
  refusal: { op: text, fault },
  begin: { of: whole, op: text, unchecked: flag },
  response: { of: whole, op: text },
  fault: { of: whole, op: text, fault },
  abandon: { of: whole, op: text, fault },
  send: { peer: text, op: text, headers: names, traceparent: text },
  answer: { of: whole, peer: text, op: text, fault },
  subscribe: { peer: text, filter: objectOf({ operations: listOf(text), key: text, count: whole, buffer: number }) },
  unsubscribe: { of: whole, peer: text },
  notification: { of: whole, peer: text, op: text, seq: whole },
  end: { of: whole, peer: text, fault },
  announce: { op: text },
  state: {},
  wait: { for: text, ms: number, contract: text },
  cancel: { of: whole, for: text },
  wake: { of: whole, for: text, peer: text, fault },
  readings: { now: listOf(number), elapsed: listOf(number), hasSubscribers: listOf(whole) },
  report: { of: whole, op: text },
  progress: { of: whole, peer: text, op: text },
  turn: {},
  stop: { save: flag, fault },
  drain: { inTime: flag },
};

function shapeOf(declaration: Declaration): Schema {
  switch (declaration.kind) {
    case "int":
      return whole;
    case "float":
    case "double":
      return number;
    case "bool":
      return flag;
    case "long":
    case "string":
    case "dateTime":
      return text;
    case "bytes":
      return { ...text, contentEncoding: "base64" };
    case "enum":
      return { ...text, enum: declaration.members };
    case "flags":
      return listOf({ ...text, enum: declaration.members });
    case "optional":
      return schemaOf(declaration.inner);
    case "list":
      return listOf(schemaOf(declaration.item));
    case "map":
      return { ...objectOf({}), additionalProperties: schemaOf(declaration.item) };
    case "struct": {
      const fields = Object.entries(declaration.fields);
      return {
        ...objectOf(Object.fromEntries(fields.map(([name, field]) => [name, schemaOf(field)]))),
        title: declaration.name,
        required: fields.filter(([, field]) => field.kind !== "optional").map(([name]) => name),
      };
    }
    case "union": {
      const fields = declaration.members.flatMap((member) => Object.entries(member.fields));
      const shapes = fields.map(([name, field]) => ({ name, field, text: JSON.stringify(shapeOf(field)) }));
      const agreed = shapes.filter((one) =>
        shapes.every((other) => other.name !== one.name || other.text === one.text),
      );
      return objectOf({ $type: text, ...Object.fromEntries(agreed.map(({ name, field }) => [name, shapeOf(field)])) });
    }
  }
}

export const schemaOf = (declaration: Declaration): Schema => ({
  ...shapeOf(declaration),
  description:
    [declaration.description, declaration.unit && `(${declaration.unit})`].filter(Boolean).join(" ") || undefined,
});

export function channelSchema(kind: Kind, body: Type | undefined): { name: string; text: string } {
  const declaration = body && declarationOf(body);
  const content = declaration && { body: schemaOf(declaration), unwritable: text };
  const schema = {
    ...objectOf({ kind: text, id: whole, cause: whole, ...FIELDS[kind], ...content }),
    required: ["kind", "id"],
  };
  const name = declaration && "name" in declaration ? `dsshost.${kind}.${declaration.name}` : `dsshost.${kind}`;
  return { name, text: JSON.stringify(schema) };
}
