/**
 * The singletons that this node lists. Each has a stand-in at its path, owner or not, which passes requests and
 * subscriptions on to the owner through NATS. So partners, HTTP and links reach a singleton as they do any service.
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

  /** `onChange` is called when this node begins or ceases to serve one. */
  constructor(
    private readonly context: FleetContext,
    private readonly onChange: () => void,
  ) {}

  isServing(front: Instance): boolean {
    return this.proxyStates.get(front)?.election?.term?.isServing ?? false;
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
      // The service itself has the deadline.
      startTimeout: Infinity,
      start: (self) => this.start(self),
      stop: undefined,
      relay: this.relay,
    };
    if (!this.proxies.has(service)) this.proxies.set(service, { contract: service.contract, [OPTIONS]: options });
    return this.proxies.get(service)!;
  }

  private proxyStateOf(front: Instance): ProxyState {
    if (!this.proxyStates.has(front)) this.proxyStates.set(front, { targets: new Map(), feeds: new Map() });
    return this.proxyStates.get(front)!;
  }

  private ownerOf(front: Instance, facet: Facet): Target {
    const { targets } = this.proxyStateOf(front);
    const uri = fleetUri(ANY_NODE, front.path + facet.subpath);
    if (!targets.has(facet)) targets.set(facet, front.runtime.target(uri, facet.contract.id, false));
    return targets.get(facet)!;
  }

  /** If this node is the first owner, a service that cannot start is a failure of the record. */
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
      // Not deferred, so that a node that stops waits for the answers that it owes.
      return new Promise((resolve, reject) => {
        const call = Object.assign(new Call(operation, resolve, reject), { body, headers: self.headers });
        call.parent = request;
        watchdog.watch(call, watchdog.remaining(request!));
        signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
        this.ownerOf(incarnation.instance, facet).send(call);
      });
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
    end: async (front, failure) => {
      const { election, feeds } = this.proxyStateOf(front);
      const deadline = new Deadline(realClock, front.runtime.stopTimeout);
      await election?.withdraw(deadline);
      deadline.cancel();
      this.proxyStates.delete(front);
      for (const [sink, feed] of feeds) {
        feed.close();
        sink.end(failure);
      }
    },
  };
}
