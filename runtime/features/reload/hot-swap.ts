/**
 * Hides the replacement of services from outside callers. An instance keeps its paths until its successor takes them.
 * Requests that arrive while it stops are held, and subscribers move to the successor with a gap notification.
 */
import { Fifo } from "../../ccr/fifo.js";
import type { Call } from "../../dss/call/call.js";
import { gapAt } from "../../dss/call/subscription.js";
import type { Feed, NotificationSink, Published } from "../../dss/call/target.js";
import type { SubscribeOptions } from "../../dss/contract/client-types.js";
import { Fault } from "../../dss/contract/fault.js";
import type { Instance } from "../../dss/instance/instance.js";
import { LocalRoute } from "../../dss/instance/local-route.js";
import type { ReloadHooks } from "../../dss/instance/reload-hooks.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import type { ServicePlan } from "../../dss/service/plan.js";

const routeTo = ({ instance, path }: ServicePort): LocalRoute =>
  new LocalRoute(instance.runtime, path, undefined, true);

export class HotSwap implements ReloadHooks {
  /** Outgoing instances that still hold their paths, each with the requests that wait for its successor. */
  private readonly leaving = new Map<Instance, Map<Call, ServicePort>>();
  /** For each instance that was ever replaced, a promise that resolves when the swap has ended. */
  readonly replaced = new WeakMap<Instance, Promise<unknown>>();
  readonly failedPlans = new Map<string, ServicePlan>();

  /** Marks instances as outgoing. `over` resolves when the swap has succeeded or been rolled back. */
  begin(instances: readonly Instance[], over: Promise<unknown>): void {
    for (const instance of instances) {
      this.leaving.set(instance, new Map());
      this.replaced.set(instance, over);
    }
  }

  keepsPaths(instance: Instance): boolean {
    return this.leaving.has(instance);
  }

  /**
   * Holds a call for the successor, or refuses it if too many wait. A call that a task awaits is never held, since
   * the swap may be waiting for that task and would deadlock.
   */
  holds(port: ServicePort, call: Call, limit: number): boolean {
    const held = this.leaving.get(port.instance);
    if (held === undefined || call.parent !== undefined) return false;
    if (held.size >= limit) {
      call.fail(
        new Fault(
          "InsufficientResources",
          `${port.path}: ${limit} requests wait for its reload, which is its queueLimit`,
        ),
      );
      return true;
    }
    const label = `${port.path} ${call.operation.name}`;
    call.owner = {
      label: () => label,
      delay: () => "it never ran, as the service is being reloaded",
      abandon() {},
      faulted: () => held.delete(call),
    };
    held.set(call, port);
    return true;
  }

  /**
   * Frees the paths, runs `launch`, and forwards the held requests synchronously, so that no newer request overtakes
   * them.
   */
  handOver<Result>(launch: () => Result): Result {
    const leaving = [...this.leaving];
    this.leaving.clear();
    for (const [instance] of leaving) instance.runtime.registry.release(instance);
    try {
      return launch();
    } finally {
      for (const [call, port] of leaving.flatMap(([, held]) => [...held])) if (!call.settled) routeTo(port).send(call);
    }
  }

  follow(port: ServicePort, options: SubscribeOptions, sink: NotificationSink): Feed {
    return new FollowingFeed(this, port, options, sink);
  }
}

class FollowingFeed implements Feed, NotificationSink {
  private feed: Feed;
  /** Notifications that wait for a paused subscriber: at most a gap and its snapshot. */
  private readonly held = new Fifo<Published>();
  private paused = false;
  private closed = false;
  private expecting: "first snapshot" | "change" | "gap" | "snapshot" = "first snapshot";
  private changesLeft: number | undefined;

  constructor(
    private readonly hotSwap: HotSwap,
    private port: ServicePort,
    private readonly options: SubscribeOptions,
    private readonly sink: NotificationSink,
  ) {
    this.changesLeft = options.count;
    this.feed = port.subscribeToInstance(options, this);
  }

  get subscriber(): string | undefined {
    return this.sink.subscriber;
  }

  next(notification: Published): boolean {
    const { op, seq } = notification;
    if (this.expecting === "gap") this.held.push(gapAt(seq, 0));
    if (this.expecting === "change" && op !== "gap" && this.changesLeft !== undefined) this.changesLeft--;
    this.expecting = op === "gap" ? "snapshot" : "change";
    this.held.push(notification);
    return this.deliver();
  }

  end(fault?: Fault): void {
    const over = this.hotSwap.replaced.get(this.port.instance);
    if (over === undefined || (this.changesLeft === 0 && this.expecting === "change")) return this.sink.end(fault);
    if (this.expecting === "change") this.expecting = "gap";
    void over.then(() => this.move());
  }

  resume(): void {
    this.paused = false;
    if (this.held.length === 0) return this.feed.resume();
    queueMicrotask(() => this.deliver() && this.feed.resume());
  }

  close(): void {
    this.closed = true;
    this.held.clear();
    this.feed.close();
  }

  private move(): void {
    if (this.closed) return;
    const port = routeTo(this.port).current();
    if (port instanceof Error) return this.sink.end(port);
    this.port = port;
    this.feed = port.subscribeToInstance({ ...this.options, count: this.changesLeft }, this);
  }

  /** Delivers the held notifications. Returns true if the subscriber is ready for more. */
  private deliver(): boolean {
    while (!this.paused && this.held.length > 0) {
      this.paused = true;
      if (this.sink.next(this.held.shift()!)) this.paused = false;
    }
    return !this.paused;
  }
}
