import type { Call, CallScope } from "../call/call.js";
import { refuseSubscription } from "../call/refusal.js";
import type { Feed, NotificationSink, Target } from "../call/target.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import { Fault } from "../contract/fault.js";
import type { Operation } from "../contract/operation.js";
import type { Runtime } from "./runtime.js";
import type { ServicePort } from "./service-port.js";

/**
 * A target that resolves to whichever service is at a local path, so a client keeps working after that service is
 * dropped and started again.
 */
export class LocalRoute implements Target {
  private port: ServicePort | undefined = undefined;

  /**
   * With a `contractId`, the route resolves to the service's port for that contract. `fromOutside` marks a sender that
   * is not one of the node's services; once the node shuts down, only its `queue: "first"` requests get through.
   */
  constructor(
    private readonly runtime: Runtime,
    readonly path: string,
    private readonly contractId: string | undefined,
    private readonly fromOutside: boolean,
  ) {}

  get uri(): string {
    return this.runtime.uriOf(this.path);
  }

  send(call: Call): void {
    const { port } = this;
    if (port !== undefined && !port.instance.isStopping && !this.runtime.closing) return port.send(call);
    const found = this.resolve(call.operation.name);
    if (found instanceof Fault) call.fail(found);
    else found.send(call);
  }

  tryFastPath(operation: Operation, body: unknown, parent?: Call, scope?: CallScope): Promise<unknown> | undefined {
    return this.runtime.closing ? undefined : this.port?.tryFastPath(operation, body, parent, scope);
  }

  subscribe(options: SubscribeOptions, sink: NotificationSink): Feed {
    const found = this.resolve();
    return found instanceof Fault ? refuseSubscription(sink, found) : found.subscribe(options, sink);
  }

  /** Returns the port now at the path, or a fault that says why there is none for `operation`. */
  current(operation?: string): ServicePort | Fault {
    const { port } = this;
    return port !== undefined && !port.instance.isStopping && !this.runtime.closing ? port : this.resolve(operation);
  }

  /** Returns the port now at the path, whether or not it takes requests. */
  peek(): ServicePort | undefined {
    const port = this.runtime.registry.at(this.path);
    return this.contractId === undefined ? port : port?.instance.portFor(this.contractId);
  }

  private resolve(operation?: string): ServicePort | Fault {
    const { runtime, path, contractId } = this;
    this.port = undefined;
    const port = runtime.registry.at(path);
    const wanted = this.peek();
    if (this.fromOutside && runtime.closing && !wanted?.overtakes(operation)) return runtime.closed();
    if (port === undefined) return new Fault("DestinationUnreachable", `There is no service at ${path}`);
    this.port = wanted;
    const actual = port.facet.contract.id;
    return this.port ?? new Fault("ActionNotSupported", `${path} is ${actual}, which does not offer ${contractId}`);
  }
}
