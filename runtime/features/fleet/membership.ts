/** A node's membership of a fleet. This module and its imports are loaded only when a node joins a fleet. */
import { realClock } from "../../ccr/clock.js";
import { Deadline } from "../../dss/call/deadline.js";
import { Fault } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { definitionOf } from "../../dss/service/definition.js";
import { createLog } from "../../dss/service/log.js";
import type { ServicePlan } from "../../dss/service/plan.js";
import type { Service } from "../../dss/service/service-types.js";
import type { StateStore } from "../../dss/service/state-store.js";
import type { NodeContext } from "../../host/context.js";
import type { FleetRoute } from "../../host/peers.js";
import { stateFileFor } from "../../host/state-store.js";
import { FleetContext } from "./context.js";
import { DirectoryCache } from "./directory-cache.js";
import { FLEET_PATH } from "./fleet-contract.js";
import { fleetService } from "./fleet-service.js";
import { KEY } from "./kv/entries.js";
import { FleetState } from "./kv/state.js";
import { listingsOf } from "./listings.js";
import { accessFor } from "./nats/access.js";
import { connectToNats } from "./nats/connect.js";
import { StatusFollower } from "./nats/status.js";
import { ANY_NODE, fleetUri, isName, namesIn, type FleetOptions } from "./options.js";
import { Registration, type NodeListing } from "./registration.js";
import { Singletons } from "./singletons.js";

/** How long a request waits for a singleton that has no owner. This covers an orderly handover, but not a crash. */
const HANDOVER_MS = 2000;
const LEAVE_MS = 2000;

export class Membership {
  readonly service: Service;
  private readonly directoryCache: DirectoryCache;
  private readonly singletons: Singletons;
  private readonly registration: Registration;
  private leaving: Promise<void> | undefined = undefined;

  private constructor(
    private readonly node: NodeContext,
    private readonly context: FleetContext,
  ) {
    const { runtime } = context;
    this.directoryCache = new DirectoryCache(context);
    this.singletons = new Singletons(context, () => void this.announce());
    this.registration = new Registration(context, () => this.nodeListing());
    this.service = fleetService(context, this.directoryCache);
    runtime.registry.remoteDirectory = listingsOf(context, this.directoryCache);
    runtime.origins.push(fleetUri(context.names.node));
  }

  /** Rejects with a message that names the cause, and leaves nothing open. */
  static async join(node: NodeContext, options: FleetOptions): Promise<Membership> {
    const { runtime } = node;
    if (runtime.clock !== realClock) throw new TypeError("A node on a virtual clock cannot join a fleet.");
    const names = namesIn(options);
    const access = await accessFor(options);
    node.log.conceal(access.secrets.tokens);
    await node.files.conceal(access.secrets.files);
    const connection = await connectToNats(access, `dsshost ${names.fleet} ${names.node}`);
    const context = new FleetContext(runtime, createLog(node.log.write, FLEET_PATH), connection, names, options);
    let membership: Membership | undefined;
    let isMember = false;
    const status = new StatusFollower(connection, access, context.transport, context.log);
    void status.follow(() => isMember && membership?.registration.renew());
    try {
      await context.open(access.where);
      membership = new Membership(node, context);
      await membership.registration.join(access.where);
    } catch (error) {
      membership?.directoryCache.close();
      await connection.close();
      throw error;
    }
    isMember = true;
    runtime.registry.onListing(() => void membership.announce());
    context.log.info(`Joined the fleet ${names.fleet} as ${names.node}, through ${access.where}`);
    return membership;
  }

  /** Resolves once the fleet's directory lists the services that run here, or the write has failed. */
  announce(): Promise<void> {
    return this.registration.update();
  }

  /** Throws a fault for a URI that names no node. */
  readonly route = (uri: string): FleetRoute => {
    const { transport, subjects, names } = this.context;
    const url = URL.canParse(uri) ? new URL(uri) : undefined;
    const name = url?.host.toLowerCase() ?? "";
    if (url === undefined || !isName(name) || url.username !== "") {
      throw new Fault(
        "MessageNotSupported",
        `That is not an address in a fleet, such as ${fleetUri("robot-1", "/lamp")}`,
      );
    }
    const path = normalPath(url.pathname);
    const inFleet = `in the fleet ${names.fleet}`;
    const dialOptions =
      name === ANY_NODE
        ? { subject: subjects.singleton(path), absence: `no node ${inFleet} owns it now`, retryForMs: HANDOVER_MS }
        : { subject: subjects.node(name), absence: `no node of that name is ${inFleet}`, retryForMs: 0 };
    const origin = fleetUri(name, name === ANY_NODE ? path : "");
    return { origin, path, dial: () => transport.dial({ ...dialOptions, from: names.node }) };
  };

  proxyFor({ fleet, service }: ServicePlan): Service | undefined {
    return fleet === "singleton" ? this.singletons.proxyFor(service) : undefined;
  }

  /** The state store for a plan that sets `fleet`. Undefined for a singleton, whose proxy has no state. */
  storeFor(plan: ServicePlan, path: string): StateStore | undefined {
    const { runtime, states, names, lease } = this.context;
    if (plan.path === undefined && definitionOf(plan.service).options.multiple) {
      const hint = "Give it one with <dssp:Service>.";
      throw new Fault(
        "MessageNotSupported",
        `The fleet knows a service by its path, and this one's is new each time. ${hint}`,
      );
    }
    if (plan.fleet === "singleton") return undefined;
    return new FleetState({
      bucket: states,
      key: KEY.nodeState(names.node, path),
      node: names.node,
      contract: plan.service.contract,
      seed: stateFileFor(plan, path, runtime.root, runtime.host.log),
      retryForMs: lease,
      fenceReason: () => {
        if (!this.registration.hasName) return `another node has taken the name ${names.node}`;
        return this.leaving === undefined ? undefined : "this node has left the fleet";
      },
      log: createLog(runtime.host.log, path),
    });
  }

  /** Leaves the fleet and closes the connection. Call this after the services have stopped. */
  leave(): Promise<void> {
    return (this.leaving ??= (async () => {
      const { connection, transport } = this.context;
      const deadline = new Deadline(realClock, LEAVE_MS);
      this.directoryCache.close();
      await deadline.allows(this.registration.leave());
      if (transport.isConnected) await deadline.allows(connection.flush().catch(() => {}));
      deadline.cancel();
      await connection.close();
    })());
  }

  private nodeListing(): NodeListing {
    const { registry } = this.context.runtime;
    const ports = registry.listed().filter(({ instance }) => !this.node.systemServices.includes(instance.plan.service));
    const isSingleton = ({ instance }: ServicePort): boolean => instance.plan.fleet === "singleton";
    const standsBy = (port: ServicePort): boolean => isSingleton(port) && !this.singletons.isServing(port.instance);
    return {
      offers: ports
        .filter((port) => !standsBy(port))
        .map((port) => ({ Contract: port.facet.contract.id, Path: port.path, Singleton: isSingleton(port) })),
      standsBy: [...new Set(ports.filter(standsBy).map(({ instance }) => instance.path))],
    };
  }
}
