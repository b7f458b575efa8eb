/** What a service looks like from outside, as plain data for /contractdirectory and for tools. */
import { canonicalId } from "../dss/contract/contract.js";
import { ContractDescription, describeContract } from "../dss/contract/description.js";
import { definitionOf } from "../dss/service/definition.js";
import type { Service } from "../dss/service/service-types.js";
import type { Catalog } from "./catalog/catalog.js";
import { standardContracts } from "./catalog/own-package.js";

export { ContractDescription, describeContract };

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
