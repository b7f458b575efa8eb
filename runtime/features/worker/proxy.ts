/**
 * The proxy that runs on the node for a service with `isolation: "worker"`. It has the service's paths, partners, state
 * file and restart budget, and forwards requests and subscriptions to the thread, where they queue as they would here.
 */
import { adopt } from "../../data/msgpack/fit.js";
import { sizeOf } from "../../data/size.js";
import { Call } from "../../dss/call/call.js";
import type { Deadline } from "../../dss/call/deadline.js";
import { GAP } from "../../dss/call/subscription.js";
import type { NotificationSink } from "../../dss/call/target.js";
import { operationsOf } from "../../dss/contract/contract.js";
import type { Facet } from "../../dss/contract/facet.js";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import { forwardRun } from "../../dss/instance/actions/runs.js";
import type { Instance } from "../../dss/instance/instance.js";
import { type Relay, relayOf, type ProxyOptions } from "../../dss/instance/relay.js";
import { DEFAULT_QUEUE_LIMIT } from "../../dss/instance/service-port.js";
import type { TaskSelf } from "../../dss/instance/task-self.js";
import { jobOf } from "../../dss/queue/mailbox.js";
import { OPTIONS, type Service, type Self } from "../../dss/service/service-types.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { Destination, type Caller } from "../../link/caller.js";
import { RemoteFeed, type FeedSource } from "../../link/remote-feed.js";
import { Thread } from "./thread.js";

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
  const thread = (proxyState.thread = new Thread(incarnation));
  await thread.opened;
  const partners = Object.fromEntries([...(instance.partners ?? [])].map(([name, { uri }]) => [name, uri]));
  const where = { file, contractId: service.contract.id, path: instance.path, location: self.files.state };
  const stored = resumed && (instance.saver?.stored as object | undefined);
  const isShared = instance.saver?.store.isShared;
  await thread.sendCommand("start", { ...where, isShared, state: self.state, stored, partners, entity }, call);
  proxyState.hasStarted = true;
  if (thread.link.state === "open") thread.liveness.start();
  for (const feed of proxyState.feeds) feed.attach();
}

/** Has the thread end its service in the usual four steps, and fetches what must outlast the thread. */
async function stopInThread(instance: Instance, thread: Thread, timeout: number, failure?: Fault): Promise<void> {
  const { feeds, handsOver } = proxyStateOf(instance);
  const request = { timeout, save: instance.runtime.savesOnStop, failure: failure?.reason };
  const saved = (await thread.sendCommand("stop", request)) as { failure?: string };
  // The thread has already logged the failure, so it is only recorded here.
  if (saved.failure) instance.saver!.lastFailure = saved.failure;
  // Fetch the undelivered notifications now, or they are lost when the thread is terminated.
  for (const feed of feeds) feed.takeRemainder();
  await thread.sendCommand("flush", {});
  thread.detachRequests();
  if (handsOver && failure === undefined) {
    const { state } = (await thread.sendCommand("handOver", {})) as { state: object };
    instance.incarnation.state = adopt(instance.definition.contract.state, state);
  }
}

async function stop(instance: Instance, deadline: Deadline, failure: Fault | undefined): Promise<void> {
  const { runtime, saver, plan, log } = instance;
  const { thread } = proxyStateOf(instance);
  if (thread?.link.state === "open") {
    const stopping = stopInThread(instance, thread, deadline.left, failure).catch((error: unknown) => {
      // A crash has been logged already.
      if (thread.link.state === "open") log.error(`stop failed: ${messageOf(error)}`, error);
    });
    if (!(await thread.allows(stopping, deadline))) {
      log.warning("Its thread did not stop in time, and is terminated");
      if (failure === undefined && runtime.savesOnStop && plan.service[OPTIONS].persist === undefined) {
        const reason = `Its thread did not stop in time, so the last changes may be missing from ${saver?.store.location}`;
        saver?.noteFailure(new Fault("OperationFailed", reason));
      }
    }
  }
  await thread?.terminate();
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
    const thread = proxyStateOf(instance).thread!;
    const { link, liveness } = thread;
    thread.checkRoom(jobOf(request!).queue === "first");
    const answer = new Promise((resolve, reject) => {
      const onResponse = (response: unknown): void => (liveness.noteOutcome("answered"), resolve(response));
      const onFault = (fault: Fault): void => {
        const gaveUp = call.isAbandoned ? "cancelled" : "answered";
        liveness.noteOutcome(fault.subcode === "ResponseTimeout" ? "timed out" : gaveUp);
        reject(fault);
      };
      const call = Object.assign(new Call(operation, onResponse, onFault), { body, headers: self.headers });
      liveness.noteRequest();
      if (operation.verb === "action") forwardRun(instance, request!, call);
      call.parent = request;
      call.startBy = request!.startBy;
      call.isOneWay = request!.outlivesSender;
      instance.watchdog.watch(call, instance.watchdog.remaining(request!));
      signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
      link.caller.send(call, destinationOf(instance, facet));
    });
    // The response is deferred, since only the thread knows which requests a stop must wait for.
    return self.defer(answer);
  },
  subscribe: ({ instance, facet }, options, sink) =>
    new RemoteFeed(proxyStateOf(instance), destinationOf(instance, facet), options, typedSink(facet, sink)),
  trouble: (instance) => proxyStateOf(instance).thread?.liveness.trouble,
  stop,
  end(instance, failure) {
    for (const feed of proxyStateOf(instance).feeds) feed.finish(failure);
    return Promise.resolve();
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
    const inert = { locals: undefined, stop: undefined, snapshot: undefined, persist: "manual" } as const;
    const file = catalog.installed().find((each) => each.service === service)?.file ?? own.definedIn;
    const options: ProxyOptions = { ...own, ...inert, queueLimit, start: (self) => start(self, file), relay };
    proxies.set(service, (proxy = { contract: service.contract, [OPTIONS]: options }));
  }
  return proxy;
}
