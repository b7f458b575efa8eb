import { adopt, adoptStrictly } from "../data/msgpack/fit.js";
import type { Target } from "../dss/call/target.js";
import { operationsOf } from "../dss/contract/contract.js";
import { Fault, messageOf } from "../dss/contract/fault.js";
import type { Operation } from "../dss/contract/operation.js";
import { MEDIA } from "../dss/contract/standard.js";
import type { Instance } from "../dss/instance/instance.js";
import { LocalRoute } from "../dss/instance/local-route.js";
import type { ServicePort } from "../dss/instance/service-port.js";
import type { Job } from "../dss/service/definition.js";
import { permits, type Grant } from "./grant.js";
import { isUntyped, untypedOperation } from "./untyped.js";

/** The services that a peer can reach over a link. */
export interface Services {
  /** Throws a fault for an address that the peer may not name. */
  target(address: string, contractId: string | undefined): Target;
  /** True during shutdown. The end of a subscription is then not sent, so the subscriber waits for the restart. */
  readonly closing: boolean;
}

/** One operation at one address, as a peer calls it. The route stays valid if the service is dropped and recreated. */
export class InboundRoute {
  /** The target and the operation of the request that `admit` last accepted. */
  target!: Target;
  operation!: Operation;
  /** Its service and its handler, if they are on this node. */
  instance: Instance | undefined = undefined;
  job: Job | undefined = undefined;
  private route: Target | undefined = undefined;

  constructor(
    private readonly services: Services,
    private readonly grant: Grant | undefined,
    private readonly address: string,
    private readonly contractId: string | undefined,
    private readonly name: string,
  ) {}

  get label(): string {
    return `${this.address} ${this.name}`;
  }

  /** Whether the operation is an action, or may be one, as only a further node knows. */
  get mayReport(): boolean {
    return this.instance === undefined || this.operation.verb === "action";
  }

  /** Whether the operation has `queue: "first"`. */
  overtakes(): boolean {
    return this.peek()?.overtakes(this.name) === true;
  }

  /** The service's operations with `queue: "first"`. There are none for a peer that may not see the service. */
  firstOperations(): string[] {
    const port = this.peek();
    if (port === undefined || (this.grant !== undefined && !permits(this.grant, port.path, "lookup"))) return [];
    return [...port.routes.keys()].filter((name) => port.overtakes(name));
  }

  /** Authorizes and validates a request, and returns its body in the service's type. Throws a fault to refuse it. */
  admit(decoded: unknown): unknown {
    const port = this.resolve();
    const { request, verb } = this.operation;
    if (port !== undefined) this.authorize(port.path, verb);
    if (isUntyped(request)) return decoded;
    let body: unknown;
    try {
      body = (this.contractId === undefined ? adoptStrictly : adopt)(request.type, decoded ?? {});
      const problem = request.check(body);
      if (problem !== undefined) throw new Error(problem);
    } catch (error) {
      throw new Fault("MessageNotSupported", `${port?.path} ${this.name}: ${messageOf(error)}`);
    }
    if (this.operation.pathsRead !== undefined) this.authorizeReading(this.operation.pathsRead(body));
    return body;
  }

  /** Throws a fault if the peer may not subscribe. */
  forSubscriber(): Target {
    const port = this.resolve();
    if (port !== undefined) this.authorize(port.path, "subscribe");
    return this.target;
  }

  private peek(): ServicePort | undefined {
    try {
      this.route ??= this.services.target(this.address, this.contractId);
    } catch {
      // A request to this address gets the fault.
      return undefined;
    }
    return this.route instanceof LocalRoute ? this.route.peek() : undefined;
  }

  /** Returns undefined for an address on another node, which only a worker thread's link may name. */
  private resolve(): ServicePort | undefined {
    const route = (this.route ??= this.services.target(this.address, this.contractId));
    if (!(route instanceof LocalRoute)) {
      this.target = route;
      this.operation ??= untypedOperation(this.name);
      return undefined;
    }
    const port = route.current(this.name);
    if (port instanceof Fault) {
      // Authorize first, so that the fault does not tell a caller without access whether the service exists.
      this.authorize(route.path, "lookup");
      throw port;
    }
    if (port !== this.target) {
      this.target = port;
      this.instance = port.instance;
      this.job = port.routes.get(this.name);
      // An unknown operation is passed on untyped, so that the service itself words the fault.
      const declared = this.name === MEDIA.name ? MEDIA : operationsOf(port.facet.contract).get(this.name);
      this.operation = declared ?? untypedOperation(this.name);
    }
    return port;
  }

  private authorizeReading(paths: readonly string[]): void {
    const { grant } = this;
    const closed = grant && paths.find((path) => !permits(grant, path, "get"));
    if (closed !== undefined) throw new Fault("ActionNotSupported", `This token gives no access to ${closed}`);
  }

  private authorize(path: string, verb: string): void {
    const { grant } = this;
    if (grant === undefined || permits(grant, path, verb)) return;
    const reason =
      grant.roleAt(path) === undefined
        ? `This token gives no access to ${this.address}`
        : `${path} ${this.name} needs an operator's token, and this is a viewer's`;
    throw new Fault("ActionNotSupported", reason);
  }
}
