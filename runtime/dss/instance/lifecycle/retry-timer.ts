import type { Cancellable } from "../../../ccr/clock.js";
import { Call } from "../../call/call.js";
import { EMPTY_BODY, send } from "../../call/send.js";
import type { Target } from "../../call/target.js";
import { operationsOf } from "../../contract/contract.js";
import { Fault } from "../../contract/fault.js";
import type { Instance } from "../instance.js";

const PROBE_MS = 1000;

/** Finds out whether a partner is there. Returns the request that it made, if it needed one. */
function probe(instance: Instance, name: string, target: Target, report: (isUp: boolean) => void): Call | undefined {
  const { runtime, definition } = instance;
  const path = runtime.localPath(target.uri);
  if (path !== undefined) return void report(runtime.registry.at(path)?.instance.status === "running");
  const lookup = operationsOf(definition.options.partners![name]!.contract).get("lookup")!;
  const call = new Call(
    lookup,
    () => report(true),
    () => report(false),
  );
  send(call, target, runtime.watchdog, EMPTY_BODY, { timeout: PROBE_MS });
  return call;
}

/** Calls `retry` after `delay`, or as soon as a partner of the failed service has come back or its path is alerted. */
export function retryTimer(instance: Instance, delay: number, retry: () => void): Cancellable {
  const { clock } = instance.runtime;
  const away = new Set<string>();
  let probes: (Call | undefined)[] = [];
  let probeTimer: Cancellable | undefined;
  let isOver = false;
  const cancel = (): void => {
    isOver = true;
    timer.cancel();
    stopWatching();
    probeTimer?.cancel();
    for (const call of probes) call?.abandon(new Fault("OperationCancelled", "The wait for the partner has ended"));
  };
  const fire = (): void => {
    cancel();
    retry();
  };
  const timer = clock.setTimer(delay, fire);
  const stopWatching = instance.runtime.registry.watch(instance.path, () => (cancel(), retry()));
  const probeAll = (): void => {
    probeTimer = clock.setTimer(PROBE_MS, probeAll);
    probes = [...instance.partners!].map(([name, target]) =>
      probe(instance, name, target, (isUp) => {
        if (!isUp) away.add(name);
        else if (away.has(name) && !isOver) fire();
      }),
    );
  };
  if (instance.partners !== undefined) probeAll();
  return { cancel };
}
