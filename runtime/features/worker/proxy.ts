/**
 * What runs on the node for a service with `isolation: "worker"`. It has the service's paths, partners, state file and
 * restart budget, and passes requests and subscriptions on to the thread, where they queue as they would here.
 */
import { adopt } from "../../data/msgpack/fit.js";
import { sizeOf } from "../../data/size.js";
import { Call } from "../../dss/call/call.js";
import { operationsOf } from "../../dss/contract/contract.js";
import type { Facet } from "../../dss/contract/facet.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import { type Relay, relayOf, type ProxyOptions } from "../../dss/instance/relay.js";
import { DEFAULT_QUEUE_LIMIT } from "../../dss/instance/service-port.js";
import { OPTIONS, type Service, type Self } from "../../dss/service/service-types.js";
import { GAP } from "../../dss/call/subscription.js";
import type { NotificationSink } from "../../dss/call/target.js";
import type { TaskSelf } from "../../dss/instance/task-self.js";
import { Destination, type Caller } from "../../link/caller.js";
import { RemoteFeed, type FeedSource } from "../../link/remote-feed.js";
import type { Catalog } from "../../host/catalog/catalog.js";
import { Thread } from "./thread.js";

/** The thread gets most of the time for stopping, and the rest is for its `stop` and its last save. */
const SHARE_OF_DEADLINE = 0.8;

/** What outlasts the threads of one instance. */
class Seat implements FeedSource {
  readonly feeds = new Set<RemoteFeed>();
  thread: Thread | undefined = undefined;
  hasStarted = false;
  handsOver = false;

  get caller(): Caller | undefined {
    return this.hasStarted && this.thread?.link.state === "open" ? this.thread.link.caller : undefined;
  }
}

const seats = new WeakMap<Instance, Seat>();

function seatOf(instance: Instance): Seat {
  let seat = seats.get(instance);
  if (seat === undefined) seats.set(instance, (seat = new Seat()));
  return seat;
}

/** A stand-in's state is only what its thread started with. After this, its stop fetches the last one. */
export function keepLastState(instance: Instance): void {
  if (relayOf(instance.blueprint.options) === relay) seatOf(instance).handsOver = true;
}

function destinationOf(instance: Instance, facet: Facet): Destination {
  const path = instance.path + facet.subpath;
  return new Destination(`the worker of ${path}`, path, facet.contract.id);
}

async function start(self: Self, file: string | undefined): Promise<void> {
  const { life, call } = self as TaskSelf;
  const { instance } = life;
  const { service, entity, resumed } = instance.plan;
  if (file === undefined) throw new Fault("OperationFailed", "A service for a worker must be exported by a module");
  const seat = seatOf(instance);
  seat.hasStarted = false;
  await seat.thread?.terminate();
  if (life.ended !== undefined) throw life.ended;
  const thread = (seat.thread = new Thread(life));
  await thread.opened;
  const partners = Object.fromEntries([...(instance.partners ?? [])].map(([name, { uri }]) => [name, uri]));
  const where = { file, contractId: service.contract.id, path: instance.path, location: self.files.state };
  const stored = resumed && (instance.saver?.stored as object | undefined);
  const isShared = instance.saver?.store.isShared;
  await thread.order("start", { ...where, isShared, state: self.state, stored, partners, entity }, call);
  seat.hasStarted = true;
  for (const feed of seat.feeds) feed.attach();
}

async function stop(self: Self): Promise<void> {
  const { life } = self as TaskSelf;
  const { instance } = life;
  const { runtime } = instance;
  const { thread, feeds, handsOver } = seatOf(instance);
  if (thread?.link.state !== "open") return;
  const timeout = SHARE_OF_DEADLINE * (instance.stopDeadline?.left ?? runtime.stopTimeout);
  let hasStopped = false;
  try {
    const { failure } = (await thread.order("stop", { timeout, save: runtime.savesOnStop })) as { failure?: string };
    hasStopped = true;
    // The thread has logged it.
    if (failure) instance.saver!.lastFailure = failure;
    // The thread is about to be ended, and with it what its subscribers have not had yet.
    for (const feed of feeds) feed.takeRemainder();
    await thread.order("flush", {});
    if (handsOver) {
      const { state } = (await thread.order("handOver", {})) as { state: object };
      life.state = adopt(instance.blueprint.contract.state, state);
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

/** Whoever subscribes on this node expects bodies of the service's own types. */
function fitting(facet: Facet, sink: NotificationSink): NotificationSink {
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
  forward(self, facet, operation, body) {
    const { life, call: request, signal } = self as TaskSelf;
    const { instance } = life;
    const answer = new Promise((resolve, reject) => {
      const call = Object.assign(new Call(operation, resolve, reject), { body, headers: self.headers });
      call.parent = request;
      instance.watchdog.watch(call, instance.watchdog.remaining(request!));
      signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
      seatOf(instance).thread!.link.caller.send(call, destinationOf(instance, facet));
    });
    // Deferred, since it is the thread that knows which requests a stop must wait for.
    return self.defer(answer);
  },
  subscribe: ({ instance, facet }, options, sink) =>
    new RemoteFeed(seatOf(instance), destinationOf(instance, facet), options, fitting(facet, sink)),
  async end(instance, failure) {
    const { thread, feeds } = seatOf(instance);
    for (const feed of feeds) feed.finish(failure);
    await thread?.terminate();
  },
};

const standIns = new WeakMap<Service, Service>();

/** Undefined for a service that runs on the node's own thread. */
export function standInFor(service: Service, catalog: Catalog): Service | undefined {
  if (service[OPTIONS].isolation !== "worker") return undefined;
  let standIn = standIns.get(service);
  if (standIn === undefined) {
    const own = service[OPTIONS];
    // The thread applies the real limit. This one bounds what waits while the thread computes.
    const queueLimit = 2 * (own.queueLimit ?? DEFAULT_QUEUE_LIMIT) + 100;
    const inert = { locals: undefined, snapshot: undefined, persist: "manual" } as const;
    const file = catalog.installed().find((each) => each.service === service)?.file ?? own.definedIn;
    const options: ProxyOptions = { ...own, ...inert, queueLimit, start: (self) => start(self, file), stop, relay };
    standIns.set(service, (standIn = { contract: service.contract, [OPTIONS]: options }));
  }
  return standIn;
}
