/** This node's part in the leader election for one singleton: it tries for the lease whenever it does not hold it. */
import type { Subscription } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import type { Deadline } from "../../dss/call/deadline.js";
import type { HealthReport, Trouble } from "../../dss/instance/health.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { FleetContext } from "./context.js";
import { describeStoreError } from "./kv/bucket.js";
import { KEY } from "./kv/entries.js";
import { Lease } from "./kv/lease.js";
import { healthInLease, leaseText } from "./leader-health.js";
import { LeaderTerm } from "./leader-term.js";
import { PeriodicTask } from "./periodic-task.js";

const ATTEMPTS_PER_LEASE = 8;

export class LeaderElection {
  term: LeaderTerm | undefined = undefined;
  private readonly task = new PeriodicTask(() => this.campaign());
  private readonly leaseReleases: Subscription;
  private readonly key: string;
  private owner: string | undefined = undefined;
  private backOffUntil = 0;
  /** The leader's health as last seen, or why there is no leader. A failure stays until some node runs the service. */
  private known: Trouble | undefined = undefined;

  /** `onChange` is called when this node starts or stops serving the singleton. */
  constructor(
    private readonly context: FleetContext,
    private readonly proxy: Instance,
    private readonly onChange: () => void,
  ) {
    this.key = KEY.owner(proxy.path);
    // An owner that leaves deletes its lease, which is seen here. A crash publishes nothing, so `task` also polls.
    this.leaseReleases = context.connection.subscribe(`${context.subjects.entries}.${this.key}`, {
      callback: (error, message) => void (error === null && message.data.length === 0 && this.task.runSoon()),
    });
  }

  get trouble(): Trouble | undefined {
    if (this.term?.isEnding === false) this.note(this.term.health);
    return this.known;
  }

  /** Resolves after the first attempt to acquire the lease. */
  begin(): Promise<void> {
    return this.task.run();
  }

  async withdraw(deadline: Deadline): Promise<void> {
    this.leaseReleases.unsubscribe();
    await Promise.all([this.task.stop(), this.term?.resign(deadline)]);
  }

  private note({ health, reason = "", at }: HealthReport): void {
    const { known } = this;
    if (health === "ok") this.known = undefined;
    else if (health !== "starting" && health !== "stopping")
      this.known = { health, reason, at: known?.health === health ? known.at : at };
  }

  private noteFailure(reason: string): void {
    this.note({ health: "failed", reason, at: realClock.elapsed() });
  }

  private async campaign(): Promise<number> {
    const { context, proxy } = this;
    const pause = (context.lease / ATTEMPTS_PER_LEASE) * (0.5 + Math.random() / 2);
    const isBusy = this.term !== undefined || proxy.isStopping || realClock.elapsed() < this.backOffUntil;
    if (isBusy) return pause;
    if (!context.transport.isConnected) {
      this.noteFailure("This node cannot reach NATS, and so neither the singleton nor its lease");
      return pause;
    }
    const lease = new Lease(context.directory, this.key, context.holder);
    const text = leaseText(context, { health: "starting", at: realClock.elapsed() });
    try {
      const holder = await lease.acquire(text);
      if (holder !== undefined && holder.Node !== this.owner)
        proxy.log.info(`Standing by: ${holder.Node} is the owner`);
      this.owner = holder?.Node;
      if (holder === undefined) await this.takeOver(lease);
      else this.note(healthInLease(holder.text));
    } catch (error) {
      proxy.log.verbose(`The singleton's lease cannot be asked for: ${describeStoreError(error)}`);
    }
    return pause;
  }

  private async takeOver(lease: Lease): Promise<void> {
    const { context, proxy } = this;
    if (this.task.isStopped || context.runtime.closing || !lease.isValid) return lease.release();
    let term: LeaderTerm;
    try {
      term = this.term = new LeaderTerm(context, proxy, lease, this.onChange);
    } catch (error) {
      const reason = `The singleton cannot start here: ${describeStoreError(error)}`;
      proxy.log.error(reason);
      this.noteFailure(reason);
      this.backOffUntil = realClock.elapsed() + context.lease;
      return lease.release();
    }
    term.active.started.then(
      () => this.note(term.health),
      () => {},
    );
    void term.ended.then(() => {
      if (term.failure !== undefined) this.noteFailure(term.failure);
      if (term.hasFailed) this.backOffUntil = realClock.elapsed() + context.lease;
      this.term = undefined;
    });
  }
}
