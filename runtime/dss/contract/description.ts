/** A contract as plain data, for tools and for clients in other languages. */
import { oncePerType } from "../../data/compile.js";
import { jsonSchemaOf } from "../../data/schema.js";
import { t } from "../../data/t.js";
import type { Type, ValueOf } from "../../data/type.js";
import type { Contract } from "./contract.js";

const Schema = t.string({ description: "A JSON Schema, as JSON text." });

export const ContractDescription = t.struct("ContractDescription", {
  Contract: t.string(),
  Description: t.optional(t.string()),
  Path: t.optional(t.string({ description: "Where its service runs by default. A generic contract has none." })),
  Multiple: t.bool({ description: "Whether each instance gets a segment of its own below that path." }),
  StateFile: t.optional(t.string({ description: "The state file that the code names." })),
  Partners: t.list(
    t.struct("PartnerDescription", { Name: t.string(), Contract: t.string(), Policy: t.string(), Optional: t.bool() }),
  ),
  Offers: t.list(t.string({ description: "Another contract that it answers to." })),
  State: Schema,
  Operations: t.list(
    t.struct("OperationDescription", {
      Name: t.string(),
      Verb: t.string(),
      Description: t.optional(t.string()),
      Request: Schema,
      Response: t.optional(Schema),
      Progress: t.optional(Schema),
    }),
    { description: "Besides get, replace, lookup, drop and subscribe, which every contract has." },
  ),
});
export type ContractDescription = ValueOf<typeof ContractDescription>;

const schemaText: (type: Type) => string = oncePerType((type) => JSON.stringify(jsonSchemaOf(type)));

export function describeContract({ id, description, state, operations, extends: base }: Contract): ContractDescription {
  return {
    Contract: id,
    Description: description,
    Multiple: false,
    Partners: [],
    Offers: base === undefined ? [] : [base.id],
    State: schemaText(state),
    Operations: Object.entries(operations).map(([Name, { verb, description, request, response, progress }]) => ({
      Name,
      Verb: verb,
      Description: description,
      Request: schemaText(request),
      Response: response && schemaText(response),
      Progress: progress && schemaText(progress),
    })),
  };
}
