/**
 * Waits for other services. Each wait is a call that the watchdog tracks, so it has a deadline and takes part in
 * deadlock detection.
 */
import { ownTask, type Call, type CallOwner } from "../call/call.js";
import { canonicalId } from "../contract/contract.js";
import { explain, Fault } from "../contract/fault.js";
import type { Instance } from "./instance.js";
import type { Runtime } from "./runtime.js";
import type { ServicePort } from "./service-port.js";

export interface Waiter {
  /** The waiting task, if the waiter is a service. */
  readonly parent?: Call;
  readonly signal?: AbortSignal;
}

/** `begin` starts the wait and returns its clean-up function. */
function wait(
  runtime: Runtime,
  { parent, signal }: Waiter,
  timeout: number,
  owner: Omit<CallOwner, "abandon">,
  begin: (call: Call) => () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const cancel = (): void => call.fail(signal!.reason as Fault);
    let undo = (): void => {};
    const call = ownTask((fault) => {
      undo();
      signal?.removeEventListener("abort", cancel);
      if (fault === undefined) resolve();
      else reject(fault);
    });
    call.parent = parent;
    call.owner = { ...owner, abandon() {} };
    signal?.addEventListener("abort", cancel);
    runtime.watchdog.watch(call, timeout);
    undo = begin(call);
  });
}

/** Gives what `look` finds, once a service has been created at `key`, a path or a contract. Undefined on timeout. */
export async function waitForCreation<Found>(
  runtime: Runtime,
  waiter: Waiter,
  timeout: number,
  key: string,
  look: () => Found | undefined,
): Promise<Found | undefined> {
  let port = look();
  if (port !== undefined) return port;
  const owner = { label: () => `the wait for ${key}`, delay: () => "" };
  try {
    await wait(runtime, waiter, timeout, owner, (call) =>
      runtime.registry.watch(key, () => (port = look()) && call.succeed(undefined)),
    );
  } catch (error) {
    if ((error as Fault).subcode !== "ResponseTimeout") throw error;
  }
  return port;
}

/** What `look` finds on this node, or else the URI of a service elsewhere in the fleet. Undefined on timeout. */
export async function waitForOffer(
  runtime: Runtime,
  waiter: Waiter,
  timeout: number,
  contractId: string,
  look: () => ServicePort | undefined,
): Promise<ServicePort | string | undefined> {
  const { registry } = runtime;
  const { remoteDirectory } = registry;
  if (remoteDirectory === undefined) return waitForCreation(runtime, waiter, timeout, contractId, look);
  if (look() === undefined) await remoteDirectory.follow(contractId);
  const stop = remoteDirectory.onListing(
    () => registry.alert(canonicalId(contractId)),
    () => [contractId],
  );
  const lookEverywhere = () => look() ?? remoteDirectory.listed(contractId)[0]?.Service;
  return waitForCreation(runtime, waiter, timeout, contractId, lookEverywhere).finally(stop);
}

/**
 * Resolves when the instance has started; the start has its own deadline. In a cycle of starts, a wait that has
 * `onCycle` calls it and resolves early. If no wait in the cycle has `onCycle`, the newest faults with `Deadlock`.
 */
export async function waitForStart(instance: Instance, waiter: Waiter, onCycle?: () => void): Promise<void> {
  const { firstStart, runtime, path } = instance;
  if (firstStart === undefined) return instance.started;
  const owner = {
    label: () => `the binding of ${path}`,
    delay: () => "",
    blockers: () => (firstStart.settled ? [] : [firstStart]),
    unblock(call: Call): boolean {
      if (onCycle === undefined) return false;
      onCycle();
      call.succeed(undefined);
      return true;
    },
  };
  await wait(runtime, waiter, Infinity, owner, (call) => {
    instance.started.then(
      () => call.succeed(undefined),
      (error: unknown) => call.fail(error as Fault),
    );
    return () => {};
  });
}

/** The path or URI of a started service that offers a contract, waiting up to `timeout` for one to be created. */
export async function findService(
  runtime: Runtime,
  contractId: string,
  timeout: number,
  waiter: Waiter,
): Promise<string> {
  const look = (): ServicePort | undefined => runtime.registry.candidate(contractId);
  const port = await waitForOffer(runtime, waiter, timeout, contractId, look);
  if (typeof port === "string") return port;
  if (port === undefined) {
    throw new Fault("UnknownEntry", `No service offers ${contractId}, and none came within ${timeout / 1000} s`);
  }
  await waitForStart(port.instance, waiter).catch((error: unknown) => {
    throw explain(`No service offers ${contractId}`, error);
  });
  return port.path;
}
