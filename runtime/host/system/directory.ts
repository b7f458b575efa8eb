import { canonicalId } from "../../dss/contract.js";
import { Directory, DIRECTORY_PATH } from "../../dss/directory-contract.js";
import type { Runtime } from "../../dss/runtime.js";
import type { ServicePort } from "../../dss/service-port.js";
import type { Service } from "../../dss/service-types.js";
import { service } from "../../dss/service.js";

const recordOf = ({ facet, uri }: ServicePort) => ({ Contract: facet.contract.id, Service: uri });

export function directoryService({ registry }: Runtime): Service<typeof Directory> {
  const list = (contractId: string | undefined) => ({ RecordList: registry.listed(contractId).map(recordOf) });

  function listing(contractId: string, signal: AbortSignal): Promise<ServicePort> {
    return new Promise((resolve, reject) => {
      const stop = registry.onListing((change, port) => {
        if (change !== "insert" || canonicalId(port.facet.contract.id) !== canonicalId(contractId)) return;
        stop();
        resolve(port);
      });
      signal.addEventListener("abort", () => {
        stop();
        reject(signal.reason as Error);
      });
    });
  }

  return service(Directory, {
    path: DIRECTORY_PATH,
    permanent: true,
    // Announced as it happens, so that a snapshot and the changes after it always fit together.
    start: (self) => registry.onListing((change, port) => self.notify(change, { Record: recordOf(port) })),
    snapshot: (_, contractId) => list(contractId),
    keyOf: ({ op, body }) => (op === "insert" || op === "delete" ? canonicalId(body.Record.Contract) : undefined),
    handlers: {
      query: (_, { Contract }) => list(Contract),
      wait: (self, { Contract }) =>
        list(Contract).RecordList[0] ?? self.defer(listing(Contract, self.signal).then(recordOf)),
    },
  });
}
