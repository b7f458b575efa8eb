import { pathOf, portsOf, type ServiceHealth } from "./services.js";

export interface Partnership {
  readonly name: string;
  readonly contract: string;
  /** The path of the service that has the partner. */
  readonly from: string;
  /** The partner's own path if it runs here, even when it is used through a contract that it offers; else its URI. */
  readonly to: string;
  /** The path or URI that requests go to. */
  readonly address: string;
  readonly kind: "local" | "remote" | "missing";
}

export function partnershipsOf(services: readonly ServiceHealth[]): Partnership[] {
  const owners = new Map(services.flatMap((each) => portsOf(each).map(({ Path }) => [Path, each.Path])));
  return services.flatMap(({ Path, Partners }) =>
    Partners.map(({ Name, Contract, Service, Remote }) => {
      const address = Remote ? Service : pathOf(Service);
      const owner = owners.get(address);
      const kind = Remote ? "remote" : owner === undefined ? "missing" : "local";
      return { name: Name, contract: Contract, from: Path, to: owner ?? address, address, kind };
    }),
  );
}
