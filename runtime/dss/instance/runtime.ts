import { holding, type Clock } from "../../ccr/clock.js";
import { Dispatcher } from "../../ccr/dispatcher.js";
import { Random } from "../../ccr/random.js";
import { refuseUnknownOptions } from "../../data/unknown-option.js";
import { sharedAbortController } from "../call/abort.js";
import type { Call } from "../call/call.js";
import { createClient, type Sender } from "../call/client.js";
import type { Target } from "../call/target.js";
import { Watchdog } from "../call/watchdog.js";
import type { Client } from "../contract/client-types.js";
import { isContract, type Contract } from "../contract/contract.js";
import { asFault, explain, Fault, messageOf } from "../contract/fault.js";
import { localPath, servicePath } from "../contract/path.js";
import { NodeBudget } from "../queue/byte-budget.js";
import { FastPath } from "../queue/fast-path.js";
import { definitionOf } from "../service/definition.js";
import type { LogSink } from "../service/log.js";
import { CREATE_OPTIONS, planOf, type ServicePlan } from "../service/plan.js";
import { isService, type Service, type CreateOptions } from "../service/service-types.js";
import type { StateStore } from "../service/state-store.js";
import { ServiceEnvironment } from "./environment.js";
import { EventStream } from "./events.js";
import type { FailedService } from "./health.js";
import type { Incarnation } from "./incarnation.js";
import { Instance } from "./instance.js";
import { LocalRoute } from "./local-route.js";
import { Registry } from "./registry.js";
import { shutDown } from "./lifecycle/shutdown.js";
import { waitForStart } from "./waiting.js";

/** What the runtime needs from the layers above it. */
export interface RuntimeHost {
  readonly log: LogSink;
  /** Rejects with `UnknownEntry` if no installed service has that contract. */
  serviceFor(contractId: string): Promise<Service>;
  /** Where requests for a service of another node go. Throws a fault for a URL that nothing can reach. */
  remote(uri: string, contractId: string | undefined, fromOutside: boolean): Target;
  /** Returns the proxy that runs on this node in place of a service whose code runs elsewhere. */
  proxy?(service: Service, plan: ServicePlan): Service | undefined;
  /** Handles the failure of a service's background task, in place of the usual restart. */
  supervise?(task: string, error: unknown): void;
  /** Where the state of the instance at `path` is kept, if anywhere. */
  storeFor(plan: ServicePlan, path: string): StateStore | undefined;
}

export interface RuntimeSettings {
  readonly clock: Clock;
  readonly seed: string;
  readonly root: string;
  readonly requestTimeout?: number;
  readonly partnerTimeout?: number;
  readonly stopTimeout?: number;
}

/** How long a closing node waits for its services, and whether it saves their states. */
export interface CloseOptions {
  /** Milliseconds that running handlers get to finish. Default: the node's `stopTimeout`. */
  readonly timeout?: number;
  /** Also saves each changed state that has a file, unless its service has `persist: "manual"`. */
  readonly save?: boolean;
}

/** The services of one node and what they share. It knows nothing of files, sockets or modules. */
export class Runtime implements Sender {
  readonly clock: Clock;
  readonly seed: string;
  readonly root: string;
  readonly partnerTimeout: number;
  readonly stopTimeout: number;
  readonly dispatcher: Dispatcher;
  readonly watchdog: Watchdog;
  readonly fastPath: FastPath;
  readonly queuedBytes = new NodeBudget();
  readonly registry = new Registry();
  readonly events: EventStream;
  /** The services, by path, that the loader could not start or that were dropped for failing. */
  readonly failedServices = new Map<string, FailedService>();
  readonly failureListeners = new Set<(path: string, failure: FailedService) => void>();
  /** The URLs at which this node listens. The first is the advertised URL. */
  readonly origins: string[] = [];
  /**
   * Whether an incarnation's requests and subscriptions end with it. False only in the replay of a recording without
   * `scoped`, whose tasks outlived their incarnations and must do so again.
   */
  readonly isScoped: boolean = true;
  /** Whether a mask may be taken for the secret itself. It is so in a replay, since a recording holds only masks. */
  readonly takesMasks: boolean = false;
  closing = false;
  savesOnStop = false;
  private readonly random: Random;
  private readonly closer = sharedAbortController();
  private readonly launched = new WeakMap<ServicePlan, Instance | Fault>();
  private shutdown: Promise<void> | undefined = undefined;

  constructor(
    readonly host: RuntimeHost,
    settings: RuntimeSettings,
  ) {
    this.clock = settings.clock;
    this.seed = settings.seed;
    this.root = settings.root;
    this.partnerTimeout = settings.partnerTimeout ?? 10_000;
    this.stopTimeout = settings.stopTimeout ?? 5000;
    this.dispatcher = new Dispatcher({ clock: this.clock });
    this.events = new EventStream(this.dispatcher, (error) =>
      host.log({ level: "error", source: "/", message: `An observer failed and was removed: ${messageOf(error)}` }),
    );
    this.watchdog = new Watchdog(this.dispatcher, settings.requestTimeout);
    this.fastPath = new FastPath(this.dispatcher, this.watchdog);
    this.random = new Random(this.seed);
  }

  /** Fires when the node begins to shut down. */
  get closeSignal(): AbortSignal {
    return this.closer.signal;
  }

  uriOf(path: string): string {
    return (this.origins[0] ?? "") + path;
  }

  /** Undefined for a service of another node. */
  localPath(uri: string): string | undefined {
    return localPath(uri, this.origins);
  }

  /** Where requests for `uri` go. `fromOutside` is false only for this node's own services. */
  target(uri: string, contractId: string | undefined, fromOutside: boolean): Target {
    const path = this.localPath(uri);
    if (path === undefined) return this.host.remote(uri, contractId, fromOutside);
    return new LocalRoute(this, path, contractId, fromOutside);
  }

  /** Creates a client for the program that embeds the node. */
  client<C extends Contract>(contract: C, uri: string): Client<C> {
    return createClient(contract, this.target(uri, contract.id, true), this);
  }

  tapped(target: Target, task: Call | undefined): Pick<Target, "send"> {
    return this.events.active ? this.events.tap(undefined, target, task) : target;
  }

  environmentOf(instance: Instance): ServiceEnvironment {
    return new ServiceEnvironment(instance);
  }

  reportLost(request: string, { subcode, reason }: Fault): void {
    const message = `The one-way request ${request} failed with ${subcode}: ${reason}`;
    this.host.log({ level: "error", source: "/", message });
  }

  serviceFor(contractId: string): Promise<Service> {
    return holding(this.clock, this.host.serviceFor(contractId));
  }

  /**
   * Reserves a service's path synchronously, or throws, and starts the service later. Plans that are launched together
   * may therefore refer to each other in any order.
   */
  launch(plan: ServicePlan): Instance {
    try {
      if (this.closing) throw this.closed();
      const instance = new Instance(this, plan, this.pathFor(plan));
      this.launched.set(plan, instance);
      return instance;
    } catch (error) {
      const fault = plan.origin === undefined ? asFault(error) : explain(plan.origin, error);
      this.launched.set(plan, fault);
      throw fault;
    }
  }

  /** Keeps a service visible as failed until one has started at its path. */
  recordFailure(path: string, details: Omit<FailedService, "at">): void {
    const failure = { ...details, at: this.failedServices.get(path)?.at ?? this.clock.elapsed() };
    this.failedServices.set(path, failure);
    for (const listener of this.failureListeners) listener(path, failure);
  }

  /** Throws if the plan could not be launched. */
  instanceOf(plan: ServicePlan): Instance {
    const outcome = this.launched.get(plan) ?? new Fault("UnknownEntry", `${plan.service.contract.id} was not started`);
    if (outcome instanceof Fault) throw outcome;
    return outcome;
  }

  /** Starts one service. With an `owner`, the service is dropped when that incarnation ends. */
  async create<C extends Contract>(
    what: C | Service<C>,
    options: CreateOptions<C> | undefined,
    owner?: Incarnation,
    parent?: Call,
  ): Promise<{ contract: C; path: string }> {
    if (!isService(what) && !isContract(what)) throw new TypeError("create() takes a contract or a service");
    refuseUnknownOptions("create()", options, CREATE_OPTIONS);
    const [contract, service] = isService(what) ? [what.contract, what] : [what, await this.serviceFor(what.id)];
    if (owner?.ended !== undefined) throw owner.ended;
    const instance = this.launch(childPlan(planOf(service, options), owner));
    if (owner !== undefined) instance.belongTo((owner.children ??= new Set()));
    await (owner === undefined ? instance.started : waitForStart(instance, { parent, signal: owner.signal }));
    return { contract, path: instance.path };
  }

  closed(): Fault {
    return new Fault("DestinationUnreachable", "The node is shutting down");
  }

  /** Refuses new requests from outside, makes devices safe, then stops every service. */
  close({ timeout = this.stopTimeout, save = false }: CloseOptions = {}): Promise<void> {
    this.closing = true;
    this.savesOnStop ||= save;
    this.closer.abort(this.closed());
    return (this.shutdown ??= shutDown(this, timeout));
  }

  private pathFor(plan: ServicePlan): string {
    if (plan.path !== undefined) return servicePath(plan.path);
    const { path, options } = definitionOf(plan.service);
    const own = (plan.scope?.prefix ?? "") + path;
    return options.multiple ? `${own}/${this.random.uuid()}` : own;
  }
}

/** A child shares its owner's prefix, so that two robots can each create one. A file that the code names is its own. */
function childPlan(plan: ServicePlan, owner: Incarnation | undefined): ServicePlan {
  const scope = owner?.instance.plan.scope;
  return scope === undefined ? plan : { ...plan, scope, savesInPlace: plan.stateFile !== undefined };
}
