/**
 * The proxy that runs on the node for a service with `isolation: "worker"`. It has the service's paths, partners, state
 * file and restart budget, and forwards requests and subscriptions to the thread, where they queue as they would here.
 */
import { adopt } from "../../data/msgpack/fit.js";
import { sizeOf } from "../../data/size.js";
import { Call } from "../../dss/call/call.js";
import { GAP } from "../../dss/call/subscription.js";
import type { NotificationSink } from "../../dss/call/target.js";
import { operationsOf } from "../../dss/contract/contract.js";
import type { Facet } from "../../dss/contract/facet.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import { type Relay, relayOf, type ProxyOptions } from "../../dss/instance/relay.js";
import { DEFAULT_QUEUE_LIMIT } from "../../dss/instance/service-port.js";
import type { TaskSelf } from "../../dss/instance/task-self.js";
import { OPTIONS, type Service, type Self } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { Destination, type Caller } from "../../link/caller.js";
import { RemoteFeed, type FeedSource } from "../../link/remote-feed.js";
import { Thread } from "./thread.js";

/** The thread gets most of the time for stopping, and the rest is for its `stop` and its last save. */
const SHARE_OF_DEADLINE = 0.8;

/** The state of one instance's proxy, which survives restarts of its thread. */
class ProxyState implements FeedSource {
  readonly feeds = new Set<RemoteFeed>();
  thread: Thread | undefined = undefined;
  hasStarted = false;
  handsOver = false;

  get caller(): Caller | undefined {
    return this.hasStarted && this.thread?.link.state === "open" ? this.thread.link.caller : undefined;
  }
}

const proxyStates = new WeakMap<Instance, ProxyState>();

function proxyStateOf(instance: Instance): ProxyState {
  let proxyState = proxyStates.get(instance);
  if (proxyState === undefined) proxyStates.set(instance, (proxyState = new ProxyState()));
  return proxyState;
}

/** Makes a proxy fetch its thread's final state when it stops. Otherwise a proxy has only the initial state. */
export function keepLastState(instance: Instance): void {
  if (relayOf(instance.definition.options) === relay) proxyStateOf(instance).handsOver = true;
}

function destinationOf(instance: Instance, facet: Facet): Destination {
  const path = instance.path + facet.subpath;
  return new Destination(`the worker of ${path}`, path, facet.contract.id);
}

async function start(self: Self, file: string | undefined): Promise<void> {
  const { incarnation, call } = self as TaskSelf;
  const { instance } = incarnation;
  const { service, entity, resumed } = instance.plan;
  if (file === undefined) throw new Fault("OperationFailed", "A service for a worker must be exported by a module");
  const proxyState = proxyStateOf(instance);
  proxyState.hasStarted = false;
  await proxyState.thread?.terminate();
  if (incarnation.ended !== undefined) throw incarnation.ended;
  const thread = (proxyState.thread = new Thread(incarnation));
  await thread.opened;
  const partners = Object.fromEntries([...(instance.partners ?? [])].map(([name, { uri }]) => [name, uri]));
  const where = { file, contractId: service.contract.id, path: instance.path, location: self.files.state };
  const stored = resumed && (instance.saver?.stored as object | undefined);
  const isShared = instance.saver?.store.isShared;
  await thread.sendCommand("start", { ...where, isShared, state: self.state, stored, partners, entity }, call);
  proxyState.hasStarted = true;
  for (const feed of proxyState.feeds) feed.attach();
}

async function stop(self: Self): Promise<void> {
  const { incarnation } = self as TaskSelf;
  const { instance } = incarnation;
  const { runtime } = instance;
  const { thread, feeds, handsOver } = proxyStateOf(instance);
  if (thread?.link.state !== "open") return;
  const timeout = SHARE_OF_DEADLINE * (instance.stopDeadline?.left ?? runtime.stopTimeout);
  let hasStopped = false;
  try {
    const { failure } = (await thread.sendCommand("stop", { timeout, save: runtime.savesOnStop })) as {
      failure?: string;
    };
    hasStopped = true;
    // The thread has already logged the failure, so it is only recorded here.
    if (failure) instance.saver!.lastFailure = failure;
    // Fetch the undelivered notifications now, or they are lost when the thread is terminated.
    for (const feed of feeds) feed.takeRemainder();
    await thread.sendCommand("flush", {});
    if (handsOver) {
      const { state } = (await thread.sendCommand("handOver", {})) as { state: object };
      incarnation.state = adopt(instance.definition.contract.state, state);
    }
  } catch (error) {
    if (!self.signal.aborted) throw error;
    const { saver, plan } = instance;
    if (runtime.savesOnStop && plan.service[OPTIONS].persist === undefined && !hasStopped) {
      const reason = `Its thread did not stop in time, so the last changes may be missing from ${saver?.store.location}`;
      saver?.noteFailure(new Fault("OperationFailed", reason));
    }
  }
}

/** Converts decoded notification bodies to the service's own types, which local subscribers expect. */
function typedSink(facet: Facet, sink: NotificationSink): NotificationSink {
  const operations = operationsOf(facet.contract);
  return {
    next({ op, body, seq }) {
      const shape = op === "gap" ? GAP : operations.get(op)!.request;
      const fitted = adopt(shape.type, body);
      return sink.next({ op, body: fitted, seq, shape, size: sizeOf(shape.type, fitted) });
    },
    end: (fault) => sink.end(fault),
  };
}

const relay: Relay = {
  stopsWithProxy: true,
  forward(self, facet, operation, body) {
    const { incarnation, call: request, signal } = self as TaskSelf;
    const { instance } = incarnation;
    const answer = new Promise((resolve, reject) => {
      const call = Object.assign(new Call(operation, resolve, reject), { body, headers: self.headers });
      call.parent = request;
      call.startBy = request!.startBy;
      call.isOneWay = request!.isOneWay;
      instance.watchdog.watch(call, instance.watchdog.remaining(request!));
      signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
      proxyStateOf(instance).thread!.link.caller.send(call, destinationOf(instance, facet));
    });
    // The response is deferred, since only the thread knows which requests a stop must wait for.
    return self.defer(answer);
  },
  subscribe: ({ instance, facet }, options, sink) =>
    new RemoteFeed(proxyStateOf(instance), destinationOf(instance, facet), options, typedSink(facet, sink)),
  async end(instance, failure) {
    const { thread, feeds } = proxyStateOf(instance);
    for (const feed of feeds) feed.finish(failure);
    await thread?.terminate();
  },
};

const proxies = new WeakMap<Service, Service>();

/** Undefined for a service that runs on the node's own thread. */
export function proxyFor(service: Service, catalog: Catalog): Service | undefined {
  if (service[OPTIONS].isolation !== "worker") return undefined;
  let proxy = proxies.get(service);
  if (proxy === undefined) {
    const own = service[OPTIONS];
    // The thread applies the real queue limit. The proxy's limit bounds what piles up while the thread is busy.
    const queueLimit = 2 * (own.queueLimit ?? DEFAULT_QUEUE_LIMIT) + 100;
    const inert = { locals: undefined, snapshot: undefined, persist: "manual" } as const;
    const file = catalog.installed().find((each) => each.service === service)?.file ?? own.definedIn;
    const options: ProxyOptions = { ...own, ...inert, queueLimit, start: (self) => start(self, file), stop, relay };
    proxies.set(service, (proxy = { contract: service.contract, [OPTIONS]: options }));
  }
  return proxy;
}
