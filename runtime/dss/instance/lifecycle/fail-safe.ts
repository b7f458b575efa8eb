import { defaultValue } from "../../../data/defaults.js";
import { Call } from "../../call/call.js";
import { send } from "../../call/send.js";
import { cancelRuns } from "../actions/runs.js";
import type { Instance } from "../instance.js";
import { relayOf } from "../relay.js";

const OPTIONS = { headers: { Stopping: "true" } };
const asked = new WeakSet<Instance>();

/** Cancels the actions of a service that is about to stop, and requests each operation whose handler has `failSafe`. */
export function requestFailSafe(instance: Instance): void {
  const { definition, environment, runtime } = instance;
  const relay = relayOf(definition.options);
  cancelRuns(instance);
  if (instance.status !== "running" || (relay !== undefined && !relay.stopsWithProxy)) return;
  if (asked.has(instance)) return;
  asked.add(instance);
  for (const operation of definition.failSafeOperations) {
    const call = new Call(
      operation,
      () => {},
      ({ reason }) => instance.log.warning(`${operation.name} failed as the service began to stop: ${reason}`),
    );
    call.isOneWay = true;
    send(call, environment.ownPort, runtime.watchdog, defaultValue(operation.request.type), OPTIONS);
  }
}

/** Does the same for the services that will be dropped with this one, which would otherwise wait until it has drained. */
export function requestFailSafeOfTree(instance: Instance): void {
  requestFailSafe(instance);
  for (const owned of [...(instance.incarnation.children ?? []), ...(instance.privatePartners ?? [])]) {
    requestFailSafeOfTree(owned);
  }
}
