/** What a service looks like from outside, as plain data for /contractdirectory and for tools. */
import { jsonSchemaOf } from "../data/schema.js";
import { t } from "../data/t.js";
import type { Type, ValueOf } from "../data/type.js";
import { canonicalId, type Contract } from "../dss/contract/contract.js";
import { definitionOf } from "../dss/service/definition.js";
import type { Service } from "../dss/service/service-types.js";
import type { Catalog } from "./catalog/catalog.js";
import { standardContracts } from "./catalog/own-package.js";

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

const schemaText = (type: Type): string => JSON.stringify(jsonSchemaOf(type));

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

/** Its operations include those of the contracts that it offers. */
export function describeService(service: Service): ContractDescription {
  const { contract, path, options, facets } = definitionOf(service);
  return {
    ...describeContract(contract),
    Path: path,
    Multiple: options.multiple ?? false,
    StateFile: options.initialState?.file,
    Partners: Object.entries(options.partners ?? {}).map(([Name, { contract, policy, optional }]) => ({
      Name,
      Contract: contract.id,
      Policy: policy,
      Optional: optional,
    })),
    Offers: facets.slice(1).map((facet) => facet.contract.id),
  };
}

/** An installed service, a system service, or a generic contract that is standard or that one offers or needs. */
export async function describeInstalled(catalog: Catalog, contractId: string): Promise<ContractDescription> {
  const system = catalog.installed().find((each) => each.contractId === contractId && each.origin === "system");
  const service = system?.service ?? (await catalog.find(contractId));
  if (service !== undefined) return describeService(service);
  const standard = [...(await standardContracts()).values()].find(({ id }) => id === canonicalId(contractId));
  if (standard !== undefined) return describeContract(standard);
  await catalog.loadAll();
  const mentioned = catalog.installed().flatMap(({ service }) => {
    if (service === undefined) return [];
    const { facets, options } = definitionOf(service);
    return [...facets, ...Object.values(options.partners ?? {})].map(({ contract }) => contract);
  });
  const generic = mentioned.find(({ id }) => id === canonicalId(contractId));
  if (generic === undefined) throw catalog.unknown(contractId);
  return describeContract(generic);
}
