import type { Client } from "../contract/client-types.js";
import { canonicalId, type Contract } from "../contract/contract.js";
import type { Directory } from "../contract/directory-contract.js";
import { Observable } from "./rx.js";

/** Says that a service of the wanted contract has appeared or gone. */
export interface Discovery<C extends Contract> {
  /** "found" comes once when the service appears, and "lost" once when it goes. */
  readonly type: "found" | "lost";
  /** Where the service is. It is the same in both reports. */
  readonly uri: string;
  /** Sends requests to that service. */
  readonly client: Client<C>;
}

/** Reports each service of a contract once when it appears and once when it goes, even across subscription gaps. */
export function discover<C extends Contract>(
  contract: C,
  directory: Client<typeof Directory>,
  connect: (uri: string) => Client<C>,
): Observable<Discovery<C>> {
  return new Observable((subscriber) => {
    const known = new Map<string, Client<C>>();
    const found = (uri: string): void => {
      if (known.has(uri)) return;
      const client = connect(uri);
      known.set(uri, client);
      subscriber.next({ type: "found", uri, client });
    };
    const lost = (uri: string): void => {
      // A service found before its node began to listen is known by its path alone.
      const key = known.has(uri) ? uri : [...known].find(([, client]) => client.uri === uri)?.[0];
      if (key === undefined) return;
      const client = known.get(key)!;
      known.delete(key);
      subscriber.next({ type: "lost", uri: key, client });
    };
    return directory.subscribe({ key: canonicalId(contract.id) }).subscribe({
      next(notification) {
        if (notification.op === "insert") found(notification.body.Record.Service);
        if (notification.op === "delete") lost(notification.body.Record.Service);
        if (notification.op !== "replace") return;
        const unknown = new Set(notification.body.RecordList.map((record) => record.Service));
        for (const [uri, client] of known) if (!unknown.delete(uri) && !unknown.delete(client.uri)) lost(uri);
        unknown.forEach(found);
      },
      error: (error: unknown) => subscriber.error(error),
      complete: () => subscriber.complete(),
    });
  });
}
