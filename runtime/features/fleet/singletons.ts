/**
 * The singletons that this node lists. Each has a proxy at its path, even on the owner, which forwards requests and
 * subscriptions to the owner through NATS. So partners, HTTP and links reach a singleton as they do any service.
 */
import { realClock } from "../../ccr/clock.js";
import { adopt } from "../../data/msgpack/fit.js";
import { Call } from "../../dss/call/call.js";
import { Deadline } from "../../dss/call/deadline.js";
import { GAP } from "../../dss/call/subscription.js";
import type { Feed, NotificationSink, Target } from "../../dss/call/target.js";
import { operationsOf } from "../../dss/contract/contract.js";
import type { Facet } from "../../dss/contract/facet.js";
import { explain, Fault } from "../../dss/contract/fault.js";
import { forwardRun } from "../../dss/instance/actions/runs.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Relay, ProxyOptions } from "../../dss/instance/relay.js";
import type { TaskSelf } from "../../dss/instance/task-self.js";
import { waitForStart } from "../../dss/instance/waiting.js";
import { OPTIONS, type Service, type Self } from "../../dss/service/service-types.js";
import type { FleetContext } from "./context.js";
import { LeaderElection } from "./leader-election.js";
import { ANY_NODE, fleetUri } from "./options.js";

interface ProxyState {
  readonly targets: Map<Facet, Target>;
  readonly feeds: Map<NotificationSink, Feed>;
  election?: LeaderElection;
}

export class Singletons {
  private readonly proxyStates = new Map<Instance, ProxyState>();
  private readonly proxies = new WeakMap<Service, Service>();

  /** `onChange` is called when this node starts or stops serving a singleton. */
  constructor(
    private readonly context: FleetContext,
    private readonly onChange: () => void,
  ) {}

  isServing(proxy: Instance): boolean {
    return this.proxyStates.get(proxy)?.election?.term?.isServing ?? false;
  }

  proxyFor(service: Service): Service {
    const own = service[OPTIONS];
    if (own.isolation === "worker" && own.persist !== "onChange") {
      throw new Fault("ActionNotSupported", 'A singleton that runs in a worker must declare persist: "onChange".');
    }
    const inert = { locals: undefined, snapshot: undefined, partners: undefined, initialState: undefined };
    const options: ProxyOptions = {
      ...own,
      ...inert,
      // The start timeout applies to the real service, not to its proxy.
      startTimeout: Infinity,
      lockTimeout: undefined,
      start: (self) => this.start(self),
      stop: undefined,
      relay: this.relay,
    };
    if (!this.proxies.has(service)) this.proxies.set(service, { contract: service.contract, [OPTIONS]: options });
    return this.proxies.get(service)!;
  }

  private proxyStateOf(proxy: Instance): ProxyState {
    if (!this.proxyStates.has(proxy)) this.proxyStates.set(proxy, { targets: new Map(), feeds: new Map() });
    return this.proxyStates.get(proxy)!;
  }

  private ownerOf(proxy: Instance, facet: Facet): Target {
    const { targets } = this.proxyStateOf(proxy);
    const uri = fleetUri(ANY_NODE, proxy.path + facet.subpath);
    if (!targets.has(facet)) targets.set(facet, proxy.runtime.target(uri, facet.contract.id, false));
    return targets.get(facet)!;
  }

  /** Joins the election. If this node wins at once and the service cannot start, the proxy's start fails too. */
  private async start(self: Self): Promise<void> {
    const { incarnation, call } = self as TaskSelf;
    const election = new LeaderElection(this.context, incarnation.instance, this.onChange);
    this.proxyStateOf(incarnation.instance).election = election;
    await election.begin();
    const { term } = election;
    if (term === undefined) return;
    await waitForStart(term.active, { parent: call }, () => {}).catch((error: unknown) => {
      if (!term.wasDeposed) throw error;
    });
  }

  private readonly relay: Relay = {
    forward: (self, facet, operation, body) => {
      const { incarnation, call: request, signal } = self as TaskSelf;
      const { watchdog } = incarnation.instance;
      // The response is not deferred, so that a stopping node waits for the requests that it has forwarded.
      return new Promise((resolve, reject) => {
        const call = Object.assign(new Call(operation, resolve, reject), { body, headers: self.headers });
        if (operation.verb === "action") forwardRun(incarnation.instance, request!, call);
        call.parent = request;
        call.startBy = request!.startBy;
        call.isOneWay = request!.outlivesSender;
        watchdog.watch(call, watchdog.remaining(request!));
        signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
        // A leader that is stopping opens no more links, and an emergency stop must still reach it.
        const { instance } = incarnation;
        const active = this.proxyStateOf(instance).election?.term?.active;
        const isLeaving = active?.teardown !== undefined && active.teardown.phase !== "ending" && instance.isStopping;
        (isLeaving ? active.portFor(facet.contract.id)! : this.ownerOf(instance, facet)).send(call);
      });
    },
    trouble: (proxy) => this.proxyStates.get(proxy)?.election?.trouble,
    stop: async (proxy, deadline) => {
      if (proxy.isStopping) await this.proxyStates.get(proxy)?.election?.term?.resign(deadline);
    },
    subscribe: ({ instance, facet }, options, sink) => {
      const { feeds } = this.proxyStateOf(instance);
      const operations = operationsOf(facet.contract);
      const close = (): void => {
        feeds.delete(sink);
        feed.close();
      };
      const end = (fault?: Fault): void => {
        close();
        sink.end(fault);
      };
      const next: NotificationSink["next"] = ({ op, body, seq, size }) => {
        // The owner may run another version of the service.
        const shape = op === "gap" ? GAP : operations.get(op)?.request;
        try {
          return shape === undefined || sink.next({ op, body: adopt(shape.type, body), seq, shape, size });
        } catch (error) {
          end(explain(`A notification of ${instance.path} does not fit this node's contract`, error));
          return false;
        }
      };
      const feed = this.ownerOf(instance, facet).subscribe(options, { next, end });
      feeds.set(sink, feed);
      return { resume: () => feed.resume(), close };
    },
    end: async (proxy, failure) => {
      const { election, feeds } = this.proxyStateOf(proxy);
      const deadline = new Deadline(realClock, proxy.runtime.stopTimeout);
      await election?.withdraw(deadline);
      deadline.cancel();
      this.proxyStates.delete(proxy);
      for (const [sink, feed] of feeds) {
        feed.close();
        sink.end(failure);
      }
    },
  };
}
