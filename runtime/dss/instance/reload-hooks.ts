import type { Call } from "../call/call.js";
import type { Feed, NotificationSink } from "../call/target.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import type { ServicePlan } from "../service/plan.js";
import type { Instance } from "./instance.js";
import type { ServicePort } from "./service-port.js";

/** What `--watch` adds to the core, so that it can replace a service without its clients noticing. */
export interface ReloadHooks {
  /**
   * Launch plans of services that failed to start or ran out of restarts, by path, so that a reload can retry them.
   * Child services are left out.
   */
  readonly failedPlans: Map<string, ServicePlan>;
  /** Holds a request to a stopping instance for its successor. Returns false if the request is to be refused. */
  holds(port: ServicePort, call: Call, limit: number): boolean;
  /** Opens a subscription that moves to the instance's successor. */
  follow(port: ServicePort, options: SubscribeOptions, sink: NotificationSink): Feed;
  /** Whether a stopped instance keeps its paths until its successor takes them. */
  keepsPaths(instance: Instance): boolean;
}
