/**
 * One node's term as the leader (owner) of a singleton, from winning the lease to releasing it. Three things fence a
 * former leader, so that it acknowledges nothing: its links carry no bytes once the lease may have expired, each
 * response waits for a save, and the successor's first write makes those saves fail. The service's own requests and
 * timers check the lease too, so that a leader that wakes from a freeze does not act first.
 */
import { realClock } from "../../ccr/clock.js";
import { Deadline } from "../../dss/call/deadline.js";
import { Fault, messageOf } from "../../dss/contract/fault.js";
import { normalPath } from "../../dss/contract/path.js";
import { healthOf, type HealthReport } from "../../dss/instance/health.js";
import type { Instance } from "../../dss/instance/instance.js";
import { interrupt } from "../../dss/instance/lifecycle/ending.js";
import { LocalRoute } from "../../dss/instance/local-route.js";
import type { ServicePlan } from "../../dss/service/plan.js";
import { savingOnChange } from "../../host/saving.js";
import { stateFileFor } from "../../host/state-store.js";
import { Acceptor } from "../../link/acceptor.js";
import { ALLOW_ALL } from "../../link/grant.js";
import type { FleetContext } from "./context.js";
import { KEY } from "./kv/entries.js";
import { Superseded } from "./kv/held-key.js";
import type { Lease } from "./kv/lease.js";
import { FleetState } from "./kv/state.js";
import { leaseText } from "./leader-health.js";
import { fleetUri } from "./options.js";
import { PeriodicTask } from "./periodic-task.js";

/** The real service runs at this subpath, since the singleton's own path belongs to a proxy on every node. */
const ACTIVE = "/~active";
const CHECKS_PER_LEASE = 32;

export class LeaderTerm {
  readonly active: Instance;
  /** Resolves once the service has stopped and the lease is given back. */
  readonly ended: Promise<void>;
  isServing = false;
  /** Whether the term ended because the service failed or stopped, in which case another node should try first. */
  hasFailed = false;
  /** Why the service could not start or kept failing. */
  failure: string | undefined = undefined;
  isEnding = false;
  private readonly acceptor: Acceptor;
  private readonly renewal = new PeriodicTask(() => this.renew());
  private readonly timer: NodeJS.Timeout;
  private stopAnswering: (() => void)[] = [];
  /** Why this node is no longer the leader. Once this is set, links and saves are refused. */
  private deposed: string | undefined = undefined;
  private onEnd!: (ending: Promise<void>) => void;

  /** `onChange` is called when `isServing` has changed. */
  constructor(
    private readonly context: FleetContext,
    private readonly proxy: Instance,
    private readonly lease: Lease,
    private readonly onChange: () => void,
  ) {
    const { runtime } = context;
    const active = (this.active = runtime.launch(this.plan()));
    active.fence = () => {
      const reason = this.fenceReason();
      return reason === undefined ? undefined : new Fault("DestinationUnreachable", reason);
    };
    active.belongTo((proxy.incarnation.children ??= new Set()));
    (proxy.uses ??= new Set()).add(active.path);
    this.ended = new Promise((resolve) => (this.onEnd = resolve));
    this.acceptor = new Acceptor(runtime, {
      target: (address, contractId) =>
        new LocalRoute(runtime, active.path + normalPath(address).slice(proxy.path.length), contractId, false),
      get closing() {
        return active.isStopping;
      },
    });
    this.timer = setInterval(() => this.check(), context.lease / CHECKS_PER_LEASE);
    this.renewal.runSoon();
    active.started.then(
      () => this.serve(),
      (error: unknown) => {
        if (!this.isEnding || this.hasFailed) this.failure = messageOf(error);
        this.check();
      },
    );
  }

  get health(): HealthReport {
    return healthOf(this.active);
  }

  get wasDeposed(): boolean {
    return this.deposed !== undefined && !this.hasFailed;
  }

  /** Lets accepted requests finish and be saved, then frees the lease, so that a successor need not wait for it. */
  resign(deadline: Deadline): Promise<void> {
    this.end(() => this.active.stop(deadline));
    return this.ended;
  }

  private plan(): ServicePlan {
    const { runtime, states, names, lease } = this.context;
    const { plan, path, log } = this.proxy;
    const store = new FleetState({
      bucket: states,
      key: KEY.singletonState(path),
      node: names.node,
      contract: plan.service.contract,
      seed: stateFileFor(plan, path, runtime.root, runtime.host.log),
      isShared: true,
      retryForMs: 2 * lease,
      fenceReason: () => (this.lease.isValid ? this.deposed : this.fenceReason()),
      log,
      // After a failed save, the state in memory is no longer what a successor would load.
      onFailure: (reason) => this.stepDown(reason),
    });
    const service = savingOnChange(plan.service);
    return {
      ...plan,
      service,
      path: path + ACTIVE,
      fleet: undefined,
      resumed: undefined,
      retriesStart: false,
      unlisted: true,
      store,
    };
  }

  private serve(): void {
    const { transport, subjects } = this.context;
    if (this.isEnding) return;
    this.stopAnswering = this.proxy.ports.map(({ path }) =>
      transport.answer(subjects.singleton(path), (channel, from) => {
        channel.guard = this.fenceReason;
        this.acceptor.accept(channel, fleetUri(from), ALLOW_ALL);
      }),
    );
    this.isServing = true;
    this.proxy.log.info("This node owns the singleton now");
    this.onChange();
  }

  private readonly fenceReason = (): string | undefined => {
    if (this.deposed === undefined && !this.lease.isValid) this.stepDown("its lease has run out");
    return this.deposed;
  };

  private check(): void {
    const { active } = this;
    // A failed service gives up the lease too, since another node may be able to run it.
    if (this.fenceReason() !== undefined || this.isEnding || !(active.isStopping || active.status === "failed")) return;
    this.hasFailed = true;
    const dropped = this.context.runtime.failedServices.get(active.path);
    this.failure ??= active.status === "failed" ? active.supervisor!.reason : dropped?.reason;
    void active.stopSoon(active.unreachable());
    void this.resign(active.stopDeadline!);
  }

  private async renew(): Promise<number> {
    const { period } = this.context;
    const beganAt = realClock.elapsed();
    try {
      if (this.fenceReason() === undefined) await this.lease.renew(leaseText(this.context, this.health));
      return beganAt + period - realClock.elapsed();
    } catch (error) {
      if (error instanceof Superseded) this.stepDown(error.message);
      return period / 8;
    }
  }

  /** Ends the term at once, with no draining and no last save. */
  private stepDown(cause: string): void {
    const { runtime, names } = this.context;
    if (this.deposed !== undefined) return;
    const reason = (this.deposed = `${names.node} no longer owns ${this.proxy.path}: ${cause}`);
    this.proxy.log.warning(`Stepping down as the singleton's owner: ${cause}`);
    const fault = new Fault("DestinationUnreachable", reason);
    queueMicrotask(() => this.interrupt(fault));
    this.end(async () => {
      const deadline = new Deadline(realClock, runtime.stopTimeout);
      const stopping = this.active.stop(deadline, fault);
      await this.acceptor.close();
      await stopping;
      deadline.cancel();
    });
  }

  /** Lifts the fence for `finally` blocks and `stop`, and cuts short a service that is finishing accepted requests. */
  private interrupt(fault: Fault): void {
    const { active } = this;
    active.fence = undefined;
    if (active.teardown?.phase === "ending") return;
    interrupt(active.incarnation, fault);
    active.mailbox.refuseWaiting(fault);
    active.mailbox.evictRunning(fault);
  }

  private end(stopService: () => Promise<void>): void {
    if (this.isEnding) return;
    this.isEnding = true;
    this.isServing = false;
    for (const stop of this.stopAnswering) stop();
    this.onChange();
    const ending = async (): Promise<void> => {
      await stopService();
      for (const link of this.acceptor.links) void link.close(`${this.context.names.node} has given it up`);
      await this.acceptor.close();
      await this.renewal.stop();
      clearInterval(this.timer);
      // The proxy shows the failure from here on, and knows when another node has mended it.
      this.context.runtime.failedServices.delete(this.active.path);
      this.deposed ??= "its owner has stopped";
      if (this.context.transport.isConnected) await this.lease.release();
    };
    // Deferred to a microtask, since `end` may be called in the middle of a write to a link.
    this.onEnd(Promise.resolve().then(ending));
  }
}
