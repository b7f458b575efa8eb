/** Applies a singleton's fence to the requests of its worker thread, which cannot see the lease itself. */
import type { Target } from "../../dss/call/target.js";
import type { Fault } from "../../dss/contract/fault.js";
import { LocalRoute } from "../../dss/instance/local-route.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { ServicePort } from "../../dss/instance/service-port.js";

type Fence = () => Fault | undefined;

/** A link checks bodies only for a `LocalRoute`, and asks it for the current port at each request. */
class FencedRoute extends LocalRoute {
  fence!: Fence;

  override current(operation?: string): ServicePort | Fault {
    return this.fence() ?? super.current(operation);
  }
}

export function fencedTarget(runtime: Runtime, uri: string, contractId: string | undefined, fence: Fence): Target {
  const path = runtime.localPath(uri);
  if (path !== undefined) return Object.assign(new FencedRoute(runtime, path, contractId, false), { fence });
  const target = runtime.target(uri, contractId, false);
  return {
    uri: target.uri,
    send(call) {
      const fault = fence();
      if (fault === undefined) target.send(call);
      else call.fail(fault);
    },
    subscribe: (options, sink) => target.subscribe(options, sink),
  };
}
