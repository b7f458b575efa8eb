import { nearest } from "../data/nearest.js";
import { canonicalId } from "../dss/contract.js";
import { Fault } from "../dss/fault.js";
import type { Service } from "../dss/service-types.js";

export interface CatalogOptions {
  readonly root: string;
  readonly services: readonly Service[];
}

/** The services that a node can start, by contract. */
export class Catalog {
  private readonly services: Map<string, Service>;

  constructor({ services }: CatalogOptions) {
    this.services = new Map(services.map((service) => [service.contract.id, service]));
  }

  serviceFor(contractId: string): Promise<Service> {
    const service = this.services.get(contractId) ?? this.services.get(canonicalId(contractId));
    if (service !== undefined) return Promise.resolve(service);
    const hint = nearest(contractId, this.services.keys());
    const reason = `No installed service has the contract ${contractId}${hint ? `. Did you mean ${hint}?` : ""}`;
    return Promise.reject(new Fault("UnknownEntry", reason));
  }
}
