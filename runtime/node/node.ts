import { randomBytes } from "node:crypto";
import path from "node:path";
import { holding, realClock, type Clock } from "../ccr/clock.js";
import { refuseUnknownOptions, type OptionNames } from "../data/unknown-option.js";
import type { Client } from "../dss/contract/client-types.js";
import type { Contract } from "../dss/contract/contract.js";
import { Fault } from "../dss/contract/fault.js";
import { Runtime, type CloseOptions } from "../dss/instance/runtime.js";
import { findService } from "../dss/instance/waiting.js";
import { isService, type Service, type CreateOptions } from "../dss/service/service-types.js";
import type { Membership } from "../features/fleet/membership.js";
import type { FleetOptions } from "../features/fleet/options.js";
import type { Recording, RecordOptions } from "../features/record/options.js";
import { inServiceWorker } from "../features/worker/control.js";
import { proxyFor } from "../features/worker/proxy.js";
import { Catalog } from "../host/catalog/catalog.js";
import type { NodeContext } from "../host/context.js";
import { manifestNamed } from "../host/installation.js";
import { Loader, type LoadedService, type StartOutcome, type StartRequest } from "../host/loader.js";
import { MountedFiles } from "../host/mounted-files.js";
import { NodeLog, type LogOptions } from "../host/node-log.js";
import { Peers } from "../host/peers.js";
import { filesWithSecrets, storeFor } from "../host/state-store.js";
import type { HttpServer, ListenOptions } from "../http/server.js";
import type { PeerOptions } from "../link/dial.js";
import { consoleOutputService } from "./system/console-output.js";
import { constructorService } from "./system/constructor.js";
import { contractDirectoryService } from "./system/contract-directory.js";
import { diagnosticsService } from "./system/diagnostics.js";
import { directoryService } from "./system/directory.js";
import { manifestEditorService } from "./system/manifest-editor.js";
import { manifestLoaderService } from "./system/manifest-loader.js";
import { mountPointService } from "./system/mount-point.js";

/** What `createNode` takes. Every option has a default. */
export interface NodeOptions {
  /** Services that can be started by contract, besides the installed ones. These win over them. */
  readonly services?: readonly Service[];
  /** Modules, folders or packages whose exported services can be started by contract. They win over installed ones. */
  readonly modules?: readonly string[];
  /** The folder that holds `store/` and `services/`. Default: the current one. */
  readonly root?: string;
  /** Default: real time. Tests pass a `VirtualClock`. */
  readonly clock?: Clock;
  /** Decides every random number and generated id. Default: a random one. */
  readonly seed?: string | number;
  /** Where the node's log is written, and from which level. */
  readonly log?: LogOptions;
  /** Tokens and certificates for other nodes, by URL, such as "dssp.tcp://robot:50001". No other peer gets them. */
  readonly peers?: Readonly<Record<string, PeerOptions>>;
  /** Joins a fleet through NATS. Without it, no code for NATS is loaded. */
  readonly fleet?: FleetOptions;
  /** Milliseconds until a request without a timeout of its own faults. Default 30,000. */
  readonly requestTimeout?: number;
  /** Milliseconds to wait for a missing partner. Default 10,000. */
  readonly partnerTimeout?: number;
  /** Milliseconds that running handlers get to finish when the node closes. Default 5,000. */
  readonly stopTimeout?: number;
}

const NODE_OPTIONS: OptionNames<NodeOptions> = {
  services: true,
  modules: true,
  root: true,
  clock: true,
  seed: true,
  log: true,
  peers: true,
  fleet: true,
  requestTimeout: true,
  partnerTimeout: true,
  stopTimeout: true,
};

const LISTEN_OPTIONS: OptionNames<ListenOptions> = {
  port: true,
  tcpPort: true,
  bind: true,
  hostname: true,
  publicUrl: true,
  token: true,
  security: true,
  tls: true,
  allowOrigins: true,
};

/** What `node.load` takes besides the manifests. */
interface LoadOptions {
  /** Values for the manifests' `<Parameter>` elements, by name. They win over `Env` and `Default`. */
  readonly parameters?: Readonly<Record<string, string | number | boolean>>;
}

function checkLoadOptions(options: LoadOptions): void {
  refuseUnknownOptions("load()", options, { parameters: true });
  const { parameters = {} } = options;
  if (Object.prototype.toString.call(parameters) !== "[object Object]") {
    throw new TypeError('load() takes parameters as an object, such as { Host: "oven.local" }');
  }
  for (const [name, value] of Object.entries(parameters)) {
    if (["string", "number", "boolean"].includes(typeof value)) continue;
    throw new TypeError(`load(): the parameter ${name} must be a string, a number or a boolean, not ${typeof value}`);
  }
}

/** A set of running services. */
export interface Node {
  /** Where it serves HTTP, once it listens. */
  readonly url: string | undefined;
  /**
   * Starts the records of one manifest, or of several together, and resolves with the services that they became.
   * A name such as "pioneer" is a shipped manifest, as on the command line.
   * If any fails it rejects with one fault that names them all, and the services that could start keep running.
   * After a mistake in a parameter, an include or a `<Set>`, none starts.
   * @example await node.load("lab.manifest.xml", { parameters: { Host: "oven.local" } });
   */
  load(manifest: string | readonly string[], options?: LoadOptions): Promise<LoadedService[]>;
  /** Serves HTTP, and with `tcpPort` TCP too, on loopback unless told otherwise. */
  listen(options?: ListenOptions): Promise<{ url: string; tcpUrl?: string }>;
  /** Starts a service and resolves when it has started. */
  create<C extends Contract>(what: C | Service<C>, options?: CreateOptions<C>): Promise<Client<C>>;
  /** A service that offers the contract. Waits for one up to `timeout`, by default the node's `partnerTimeout`. */
  find<C extends Contract>(contract: C, options?: { readonly timeout?: number }): Promise<Client<C>>;
  /** A client of the service at a path of this node, or at a URL. */
  client<C extends Contract>(contract: C, uri: string): Client<C>;
  /** Records to an MCAP file, relative to the root. A service can be replayed if it is created after this resolves. */
  record(file: string, options?: RecordOptions): Promise<Recording>;
  /** Records standard ROS 2 messages to an MCAP file, for viewers and ROS tools. It cannot be replayed. */
  recordRos2(file: string, options?: RecordOptions): Promise<Recording>;
  /** Refuses new requests, lets running ones finish, stops dependants before their partners, and waits for saves. */
  close(options?: CloseOptions): Promise<void>;
}

/** Where the OpenTelemetry API keeps what is registered. Looking there spares a node without an SDK from loading it. */
const hasTracingSdk = (): boolean =>
  (globalThis as Record<symbol, { trace?: unknown } | undefined>)[Symbol.for("opentelemetry.js.api.1")]?.trace !==
  undefined;

/** The node with its parts showing, for the layers above. */
export class HostNode implements Node, NodeContext {
  readonly runtime: Runtime;
  readonly log: NodeLog;
  readonly catalog: Catalog;
  readonly files: MountedFiles;
  readonly peers: Peers;
  readonly systemServices: Service[];
  private membership: Membership | undefined = undefined;
  url: string | undefined = undefined;
  private readonly loader: Loader;
  private flushSpans: (() => Promise<void>) | undefined = undefined;
  private readonly recordings: Promise<Recording>[] = [];
  private server: Promise<{ url: string; tcpUrl?: string; close(): Promise<void> }> | undefined = undefined;
  private serverClosed: Promise<void> | undefined = undefined;

  /** Assembles the parts and starts nothing. Without `mayCache`, loading modules writes nothing either. */
  constructor(
    { services = [], modules = [], clock = realClock, seed = randomBytes(8).toString("hex"), ...options }: NodeOptions,
    { mayCache = true } = {},
  ) {
    if (!services.every(isService)) throw new TypeError("`services` takes what service() returns, not contracts");
    const root = path.resolve(options.root ?? ".");
    this.log = new NodeLog(clock, options.log);
    this.catalog = new Catalog({
      root,
      services,
      modules,
      mayCache,
      system: () => this.systemServices,
      warn: (message) => this.log.write({ level: "warning", source: "/contractdirectory", message }),
    });
    this.runtime = new Runtime(
      {
        log: this.log.write,
        serviceFor: (contractId) => this.catalog.serviceFor(contractId),
        remote: (uri, contractId, fromOutside) => this.peers.target(uri, contractId, fromOutside),
        // A thread cannot share a virtual clock, and a run on one must be repeatable.
        proxy: (service, plan) =>
          this.membership?.proxyFor(plan) ?? (clock === realClock ? proxyFor(service, this.catalog) : undefined),
        storeFor: (plan, servicePath) => {
          for (const file of filesWithSecrets(plan, servicePath, root)) this.files.withhold(file);
          return storeFor(plan, servicePath, this.runtime, this.membership);
        },
      },
      { ...options, clock, root, seed: String(seed) },
    );
    this.peers = new Peers(this.runtime, options.peers);
    this.log.conceal(Object.values(options.peers ?? {}).flatMap(({ token }) => token ?? []));
    this.files = new MountedFiles(root);
    this.loader = new Loader(this.runtime, this.catalog, this.files, (secrets) => this.log.conceal(secrets));
    this.systemServices = [
      directoryService(this.runtime),
      constructorService(this.runtime),
      consoleOutputService(this.log),
      contractDirectoryService(this.catalog, clock),
      manifestLoaderService(this.loader, this.runtime),
      manifestEditorService(this.runtime, this.catalog, this.files),
      mountPointService(this.files, clock),
      diagnosticsService(this.runtime, this.isSystem, () => this.peers.linked, this.log.concealed),
    ];
  }

  private readonly isSystem = (service: Service): boolean => this.systemServices.includes(service);

  static async start(options: NodeOptions): Promise<HostNode> {
    if (inServiceWorker) throw new Error("It creates a node. Move the service to a module that only exports it.");
    const node = new HostNode(options);
    if (hasTracingSdk()) await holding(node.runtime.clock, node.exportSpans());
    if (options.fleet !== undefined) await node.join(options.fleet);
    await Promise.all(node.systemServices.map((service) => node.runtime.launch({ service }).started));
    return node;
  }

  private async exportSpans(): Promise<void> {
    const { exportSpans } = await import("../features/trace/open-telemetry.js");
    this.flushSpans = exportSpans(this.runtime, this.isSystem, this.log.concealed);
  }

  private async join(options: FleetOptions): Promise<void> {
    const { Membership } = await import("../features/fleet/membership.js");
    this.membership = await Membership.join(this, options);
    this.peers.routeInFleet = this.membership.route;
    this.systemServices.push(this.membership.service);
  }

  /** So that whoever is told that something has started can find it from any node of the fleet. */
  private announcing<T>(starting: Promise<T>): Promise<T> {
    const { membership } = this;
    return membership === undefined ? starting : starting.finally(() => membership.announce());
  }

  async create<C extends Contract>(what: C | Service<C>, options?: CreateOptions<C>): Promise<Client<C>> {
    const { contract, path } = await this.announcing(this.runtime.create(what, options));
    return this.client(contract, path);
  }

  async find<C extends Contract>(contract: C, { timeout = this.runtime.partnerTimeout } = {}): Promise<Client<C>> {
    const uri = await findService(this.runtime, contract.id, timeout, { signal: this.runtime.closeSignal });
    return this.client(contract, uri);
  }

  client<C extends Contract>(contract: C, uri: string): Client<C> {
    return this.runtime.client(contract, uri);
  }

  load(manifest: string | readonly string[], options: LoadOptions = {}): Promise<LoadedService[]> {
    checkLoadOptions(options);
    const files = [manifest].flat().map((name) => manifestNamed(name, this.runtime.root));
    return this.announcing(this.loader.load(files, { parameters: options.parameters }));
  }

  /** What the command line starts. It never rejects, and each failure has been logged. */
  startAll(request: StartRequest): Promise<StartOutcome> {
    return this.announcing(this.loader.startAll(request));
  }

  async listen(options: ListenOptions = {}): Promise<{ url: string; tcpUrl?: string }> {
    refuseUnknownOptions("listen()", options, LISTEN_OPTIONS);
    if (this.runtime.closing) throw this.runtime.closed();
    if (this.server !== undefined) throw new Fault("DuplicateEntry", "This node listens already. See node.url.");
    this.server = this.serve(options);
    try {
      const { url, tcpUrl } = await this.announcing(this.server);
      this.url = url;
      return tcpUrl === undefined ? { url } : { url, tcpUrl };
    } catch (error) {
      this.server = undefined;
      throw error;
    }
  }

  async record(file: string, options: RecordOptions = {}): Promise<Recording> {
    if (this.runtime.closing) throw this.runtime.closed();
    const starting = import("../features/record/recorder.js").then(({ startRecording }) =>
      startRecording(this, file, options),
    );
    this.recordings.push(starting);
    return holding(this.runtime.clock, starting);
  }

  async recordRos2(file: string, options: RecordOptions = {}): Promise<Recording> {
    if (this.runtime.closing) throw this.runtime.closed();
    const starting = import("../features/ros2/recorder.js").then(({ startRos2Recording }) =>
      startRos2Recording(this, file, options),
    );
    this.recordings.push(starting);
    return holding(this.runtime.clock, starting);
  }

  private async serve(options: ListenOptions): Promise<HttpServer> {
    // Imported only now, so that a node without a socket does not pay for fastify.
    const { serve } = await import("../http/server.js");
    const { loadSecurity } = await import("../http/access/security.js");
    const security = await loadSecurity(options, this.runtime.root);
    this.log.conceal(security.secrets.tokens);
    await this.files.conceal(security.secrets.files);
    this.peers.configure(security.peers);
    const { hostMetrics } = await import("./host-metrics.js");
    const metrics = () => hostMetrics(this.peers, this.log);
    const { viewerAcceptor } = await import("../features/ros2/foxglove/loader.js");
    const acceptViewer = await viewerAcceptor(this);
    const hooks = { files: this.files, conceal: this.log.concealed, metrics, acceptViewer };
    return serve(this.runtime, { ...options, ...hooks }, security);
  }

  async close(options?: CloseOptions): Promise<void> {
    await this.runtime.close(options);
    await Promise.allSettled(this.recordings.map(async (recording) => (await recording).close()));
    await this.flushSpans?.();
    await this.peers.close();
    await this.membership?.leave();
    // Last, so that the answers to requests that were under way still go out.
    await (this.serverClosed ??= this.server?.then(
      (server) => server.close(),
      () => {},
    ));
  }
}

/**
 * Starts a node with its system services. It opens no socket until told to listen.
 *
 * @example
 * const node = await createNode();
 * await node.load("lab.manifest.xml");
 * await node.listen({ port: 50000 });
 * @throws TypeError, as a rejection, if an option is unknown.
 */
export async function createNode(options: NodeOptions = {}): Promise<Node> {
  refuseUnknownOptions("createNode()", options, NODE_OPTIONS);
  return HostNode.start(options);
}
