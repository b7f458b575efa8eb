import type { Deadline } from "../call/deadline.js";
import type { Feed, NotificationSink } from "../call/target.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Facet } from "../contract/facet.js";
import type { Fault } from "../contract/fault.js";
import type { Operation } from "../contract/operation.js";
import type { ServiceOptions, Self } from "../service/service-types.js";
import type { Trouble } from "./health.js";
import type { Instance } from "./instance.js";
import type { ServicePort } from "./service-port.js";

/** Takes the place of the handlers and the subscribers of a service whose code runs elsewhere. */
export interface Relay {
  /** Runs as an independent handler, for every request but Lookup and Drop. */
  forward(self: Self, facet: Facet, operation: Operation, body: unknown): unknown;
  /** Whether the code behind the proxy stops when the proxy does. A singleton's may run on, on another node. */
  readonly stopsWithProxy?: boolean;
  /** What is wrong with the code behind a running proxy, if anything is. */
  trouble?(instance: Instance): Trouble | undefined;
  subscribe(port: ServicePort, options: SubscribeOptions, sink: NotificationSink): Feed;
  /**
   * Ends the code behind the proxy, at a restart or a stop. The proxy forwards `queue: "first"` requests meanwhile. With
   * a `failure`, accepted requests are not finished. May be called again for the same run, and never rejects.
   */
  stop?(instance: Instance, deadline: Deadline, failure: Fault | undefined): Promise<void>;
  /** The instance has stopped, or has failed to start. Never rejects. */
  end(instance: Instance, failure: Fault | undefined): Promise<void>;
}

/** The options of a proxy: the local representative of a service that runs in a worker or on another node. */
export interface ProxyOptions extends ServiceOptions {
  readonly relay: Relay;
}

/** Undefined unless the options are a proxy's. */
export const relayOf = (options: ServiceOptions): Relay | undefined => (options as Partial<ProxyOptions>).relay;
