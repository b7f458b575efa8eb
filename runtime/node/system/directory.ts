import { canonicalId } from "../../dss/contract/contract.js";
import { Directory, DIRECTORY_PATH } from "../../dss/contract/directory-contract.js";
import type { Listing } from "../../dss/instance/remote-directory.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { service } from "../../dss/service/service.js";
import { OPTIONS, type Service } from "../../dss/service/service-types.js";

const recordOf = ({ facet, uri }: ServicePort) => ({ Contract: facet.contract.id, Service: uri });

/** In a fleet, the services of the other nodes come after this node's own. */
export function directoryService({ registry }: Runtime): Service<typeof Directory> {
  const list = (contractId: string | undefined) => ({
    RecordList: [...registry.listed(contractId).map(recordOf), ...(registry.remoteDirectory?.listed(contractId) ?? [])],
  });

  /** Returns how to stop. */
  function onListing(
    listener: (change: "insert" | "delete", record: Listing) => void,
    wanted: () => Iterable<string | undefined>,
  ): () => void {
    const stops = [
      registry.onListing((change, port) => listener(change, recordOf(port))),
      registry.remoteDirectory?.onListing(listener, wanted),
    ];
    return () => stops.forEach((stop) => stop?.());
  }

  function* subscribedKeys(): Iterable<string | undefined> {
    for (const { subscriptions } of registry.at(DIRECTORY_PATH)?.instance.announcer?.publishers.values() ?? []) {
      for (const { key } of subscriptions) yield key;
    }
  }

  function listing(contractId: string, signal: AbortSignal): Promise<Listing> {
    return new Promise((resolve, reject) => {
      const stop = onListing(
        (change, record) => {
          if (change !== "insert" || canonicalId(record.Contract) !== canonicalId(contractId)) return;
          stop();
          resolve(record);
        },
        () => [contractId],
      );
      signal.addEventListener("abort", () => {
        stop();
        reject(signal.reason as Error);
      });
      void follow(contractId);
    });
  }

  /** A service that is starting here is waited for, or whoever takes the first would get another node's. */
  async function follow(contractId: string | undefined): Promise<void> {
    if (registry.remoteDirectory === undefined) return;
    if (contractId !== undefined) await registry.candidate(contractId)?.instance.started.catch(() => {});
    await registry.remoteDirectory.follow(contractId);
  }

  const directory = service(Directory, {
    path: DIRECTORY_PATH,
    permanent: true,
    // Announced as it happens, so that a snapshot and the changes after it always fit together.
    start: (self) => onListing((change, Record) => self.notify(change, { Record }), subscribedKeys),
    snapshot(_, contractId) {
      void follow(contractId);
      return list(contractId);
    },
    keyOf: ({ op, body }) => (op === "insert" || op === "delete" ? canonicalId(body.Record.Contract) : undefined),
    handlers: {
      query: (_, { Contract }) =>
        registry.remoteDirectory?.follow(Contract).then(() => list(Contract)) ?? list(Contract),
      wait: (self, { Contract }) => list(Contract).RecordList[0] ?? self.defer(listing(Contract, self.signal)),
    },
  });
  return { ...directory, [OPTIONS]: { ...directory[OPTIONS], beforeGet: () => registry.remoteDirectory?.follow() } };
}
