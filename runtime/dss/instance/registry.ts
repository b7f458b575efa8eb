import { canonicalId } from "../contract/contract.js";
import { Fault } from "../contract/fault.js";
import { nearestInScope } from "../service/scope.js";
import type { Instance } from "./instance.js";
import type { ReloadHooks } from "./reload-hooks.js";
import type { RemoteDirectory } from "./remote-directory.js";
import type { ServicePort } from "./service-port.js";

export type ListingListener = (change: "insert" | "delete", port: ServicePort) => void;

function addTo<Value>(index: Map<string, Set<Value>>, key: string, value: Value): void {
  index.set(key, (index.get(key) ?? new Set<Value>()).add(value));
}

function removeFrom<Value>(index: Map<string, Set<Value>>, key: string, value: Value): boolean {
  const values = index.get(key);
  if (!values?.delete(value)) return false;
  if (values.size === 0) index.delete(key);
  return true;
}

const contractKey = (port: ServicePort): string => canonicalId(port.facet.contract.id);

/**
 * The services of a node. A service holds its paths from its creation until it has stopped. It is listed in /directory
 * from the end of its start until it begins to stop.
 */
export class Registry {
  readonly instances = new Set<Instance>();
  /** Set for a node in a fleet. */
  remoteDirectory: RemoteDirectory | undefined = undefined;
  /** Set for a node whose services may be replaced while it runs. */
  reloadHooks: ReloadHooks | undefined = undefined;
  private readonly byPath = new Map<string, ServicePort>();
  private readonly starting = new Map<string, Set<ServicePort>>();
  private readonly listedByContract = new Map<string, Set<ServicePort>>();
  private readonly watchers = new Map<string, Set<() => void>>();
  private readonly listeners = new Set<ListingListener>();

  /** `path` must be in normal form. */
  at(path: string): ServicePort | undefined {
    return this.byPath.get(path);
  }

  listed(contractId?: string): ServicePort[] {
    if (contractId !== undefined) return [...(this.listedByContract.get(canonicalId(contractId)) ?? [])];
    return [...this.byPath.values()].filter((port) => this.listedByContract.get(contractKey(port))?.has(port));
  }

  /** Returns the first of `candidates`. */
  candidate(contractId: string, seeker?: Instance): ServicePort | undefined {
    // Without prefixes the oldest wins, and a node with thousands of instances need not list them all.
    const [oldest] = this.listedByContract.get(canonicalId(contractId)) ?? [];
    if (oldest && oldest.instance !== seeker && !oldest.instance.plan.scope && !seeker?.plan.scope) return oldest;
    return this.candidates(contractId, seeker)[0];
  }

  /** The other services that offer the contract and are nearest to the seeker's prefix: listed ones first, oldest first. */
  candidates(contractId: string, seeker?: Instance): ServicePort[] {
    const wanted = canonicalId(contractId);
    const all = [this.listedByContract, this.starting].flatMap((index) => [...(index.get(wanted) ?? [])]);
    return nearestInScope(
      { scope: seeker?.plan.scope, wanted, offersIt: seeker?.portFor(contractId) !== undefined },
      all.filter(({ instance }) => instance !== seeker),
      ({ instance }) => instance.plan.scope?.prefix ?? "",
    );
  }

  reserve(instance: Instance): void {
    for (const { path } of instance.ports) {
      const occupant = this.byPath.get(path)?.facet.contract.id;
      if (occupant === undefined) continue;
      const hint = "Ask for another path, or declare the service with multiple: true.";
      throw new Fault("DuplicateEntry", `${path} is taken by an instance of ${occupant}. ${hint}`);
    }
    this.instances.add(instance);
    for (const port of instance.ports) {
      this.byPath.set(port.path, port);
      if (!instance.plan.unlisted) addTo(this.starting, contractKey(port), port);
    }
    for (const key of instance.ports.flatMap((port) => [port.path, contractKey(port)])) this.alert(key);
  }

  /** Calls the watchers of a path or a canonical contract identifier, so that they repeat their lookup. */
  alert(key: string): void {
    for (const watcher of [...(this.watchers.get(key) ?? [])]) watcher();
  }

  list(instance: Instance): void {
    if (instance.plan.unlisted) return;
    for (const port of instance.ports) {
      removeFrom(this.starting, contractKey(port), port);
      addTo(this.listedByContract, contractKey(port), port);
      for (const listener of this.listeners) listener("insert", port);
    }
  }

  unlist(instance: Instance): void {
    for (const port of instance.ports) {
      removeFrom(this.starting, contractKey(port), port);
      if (!removeFrom(this.listedByContract, contractKey(port), port)) continue;
      for (const listener of this.listeners) listener("delete", port);
    }
  }

  release(instance: Instance): void {
    this.instances.delete(instance);
    if (this.reloadHooks?.keepsPaths(instance)) return;
    for (const { path } of instance.ports) this.byPath.delete(path);
  }

  /**
   * Calls back whenever a service is created at this path or with this contract. Returns a function that stops
   * watching.
   */
  watch(pathOrContract: string, watcher: () => void): () => void {
    const key = pathOrContract.startsWith("/") ? pathOrContract : canonicalId(pathOrContract);
    addTo(this.watchers, key, watcher);
    return () => void removeFrom(this.watchers, key, watcher);
  }

  /** Returns a function that removes the listener. */
  onListing(listener: ListingListener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}
