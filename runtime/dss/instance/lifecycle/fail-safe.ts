import { defaultValue } from "../../../data/defaults.js";
import { Call } from "../../call/call.js";
import { send } from "../../call/send.js";
import type { Instance } from "../instance.js";
import { relayOf } from "../relay.js";

const OPTIONS = { headers: { Stopping: "true" } };

/** Requests each operation whose handler has `failSafe`, of a service that is about to stop. */
export function requestFailSafe(instance: Instance): void {
  const { definition, environment, runtime } = instance;
  const relay = relayOf(definition.options);
  if (instance.status !== "running" || (relay !== undefined && !relay.stopsWithProxy)) return;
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
