/**
 * The singletons that this node lists. Each has a stand-in at its path, owner or not, which passes requests and
 * subscriptions on to the owner through NATS. So partners, HTTP and links reach a singleton as they do any service.
 */
import { realClock } from "../../ccr/clock.js";
import { adopt } from "../../data/msgpack/fit.js";
import { Call } from "../../dss/call/call.js";
import { operationsOf } from "../../dss/contract/contract.js";
import { Deadline } from "../../dss/call/deadline.js";
import type { Facet } from "../../dss/contract/facet.js";
import { explain, Fault } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { Relay, ProxyOptions } from "../../dss/instance/relay.js";
import { OPTIONS, type Service, type Self } from "../../dss/service/service-types.js";
import { GAP } from "../../dss/call/subscription.js";
import type { Feed, NotificationSink, Target } from "../../dss/call/target.js";
import type { TaskSelf } from "../../dss/instance/task-self.js";
import { waitForStart } from "../../dss/instance/waiting.js";
import { Candidacy } from "./leader-election.js";
import { ANY_NODE, fleetUri } from "./options.js";
import type { Site } from "./context.js";

interface Seat {
  readonly targets: Map<Facet, Target>;
  readonly feeds: Map<NotificationSink, Feed>;
  candidacy?: Candidacy;
}

export class Singletons {
  private readonly seats = new Map<Instance, Seat>();
  private readonly standIns = new WeakMap<Service, Service>();

  /** `onChange` is called when this node begins or ceases to serve one. */
  constructor(
    private readonly site: Site,
    private readonly onChange: () => void,
  ) {}

  isServing(front: Instance): boolean {
    return this.seats.get(front)?.candidacy?.tenure?.isServing ?? false;
  }

  standInFor(service: Service): Service {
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
    if (!this.standIns.has(service)) this.standIns.set(service, { contract: service.contract, [OPTIONS]: options });
    return this.standIns.get(service)!;
  }

  private seatOf(front: Instance): Seat {
    if (!this.seats.has(front)) this.seats.set(front, { targets: new Map(), feeds: new Map() });
    return this.seats.get(front)!;
  }

  private ownerOf(front: Instance, facet: Facet): Target {
    const { targets } = this.seatOf(front);
    const uri = fleetUri(ANY_NODE, front.path + facet.subpath);
    if (!targets.has(facet)) targets.set(facet, front.runtime.target(uri, facet.contract.id, false));
    return targets.get(facet)!;
  }

  /** If this node is the first owner, a service that cannot start is a failure of the record. */
  private async start(self: Self): Promise<void> {
    const { life, call } = self as TaskSelf;
    const candidacy = new Candidacy(this.site, life.instance, this.onChange);
    this.seatOf(life.instance).candidacy = candidacy;
    await candidacy.begin();
    const { tenure } = candidacy;
    if (tenure === undefined) return;
    await waitForStart(tenure.active, { parent: call }, () => {}).catch((error: unknown) => {
      if (!tenure.wasDeposed) throw error;
    });
  }

  private readonly relay: Relay = {
    forward: (self, facet, operation, body) => {
      const { life, call: request, signal } = self as TaskSelf;
      const { watchdog } = life.instance;
      // Not deferred, so that a node that stops waits for the answers that it owes.
      return new Promise((resolve, reject) => {
        const call = Object.assign(new Call(operation, resolve, reject), { body, headers: self.headers });
        call.parent = request;
        watchdog.watch(call, watchdog.remaining(request!));
        signal.addEventListener("abort", () => call.abandon(signal.reason as Fault));
        this.ownerOf(life.instance, facet).send(call);
      });
    },
    subscribe: ({ instance, facet }, options, sink) => {
      const { feeds } = this.seatOf(instance);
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
      const { candidacy, feeds } = this.seatOf(front);
      const deadline = new Deadline(realClock, front.runtime.stopTimeout);
      await candidacy?.withdraw(deadline);
      deadline.cancel();
      this.seats.delete(front);
      for (const [sink, feed] of feeds) {
        feed.close();
        sink.end(failure);
      }
    },
  };
}
