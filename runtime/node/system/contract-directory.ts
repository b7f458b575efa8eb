import { holding, type Clock } from "../../ccr/clock.js";
import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { ORIGINS, type Catalog } from "../../host/catalog/catalog.js";
import { ContractDescription, describeInstalled } from "../../host/describe.js";
import { refuseReplace } from "./read-only.js";

const State = t.struct("ContractDirectoryState", {
  Contracts: t.list(
    t.struct("InstalledContract", {
      Contract: t.string(),
      Origin: t.enum("Origin", ORIGINS),
      Module: t.optional(t.string()),
      Description: t.optional(t.string({ description: "Known once its module has been loaded." })),
    }),
  ),
  UnloadedModules: t.list(t.string(), { description: "Their services are not listed yet. `list` loads them." }),
  Failures: t.list(t.string(), { description: "Modules that could not be loaded, each with file, line and cause." }),
});

/** The system service at /contractdirectory, which lists the installed services, running or not. */
export const ContractDirectory = contract({
  id: "http://schemas.microsoft.com/robotics/2008/06/contractdirectory.html",
  description: "The services that are installed, whether or not they run.",
  state: State,
  operations: {
    /** Loads every module, and lists the services found and the modules that failed. */
    list: op.query(t.struct("ListRequest", {}), State, { description: "Loads every module, and lists them all." }),
    /** Gives the state and operations of an installed contract, by its identifier. */
    describe: op.query(t.struct("DescribeRequest", { Contract: t.string() }), ContractDescription),
  },
});

export function contractDirectoryService(catalog: Catalog, clock: Clock): Service<typeof ContractDirectory> {
  const snapshot = () => ({
    Contracts: catalog.installed().map(({ contractId, origin, file, service }) => ({
      Contract: contractId,
      Origin: origin,
      Module: file,
      Description: service?.contract.description,
    })),
    UnloadedModules: catalog.unexplored(),
    Failures: catalog.failures,
  });
  return service(ContractDirectory, {
    path: "/contractdirectory",
    permanent: true,
    start: (self) => void catalog.listeners.add(() => self.notify()),
    snapshot,
    handlers: {
      replace: refuseReplace,
      list: () => holding(clock, catalog.loadAll()).then(snapshot),
      describe: (_, { Contract }) => holding(clock, describeInstalled(catalog, Contract)),
    },
  });
}
