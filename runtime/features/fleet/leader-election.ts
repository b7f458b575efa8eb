/** This node's part in the leader election for one singleton: it tries for the lease whenever it does not hold it. */
import type { Subscription } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import type { Deadline } from "../../dss/call/deadline.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { FleetContext } from "./context.js";
import { describeStoreError } from "./kv/bucket.js";
import { entryText, HeldEntry, KEY } from "./kv/entries.js";
import { Lease } from "./kv/lease.js";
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

  /** Resolves after the first attempt to acquire the lease. */
  begin(): Promise<void> {
    return this.task.run();
  }

  async withdraw(deadline: Deadline): Promise<void> {
    this.leaseReleases.unsubscribe();
    await Promise.all([this.task.stop(), this.term?.resign(deadline)]);
  }

  private async campaign(): Promise<number> {
    const { context, proxy } = this;
    const pause = (context.lease / ATTEMPTS_PER_LEASE) * (0.5 + Math.random() / 2);
    const isBusy = this.term !== undefined || proxy.isStopping || realClock.elapsed() < this.backOffUntil;
    if (isBusy || !context.transport.isConnected) return pause;
    const lease = new Lease(context.directory, this.key, context.holder);
    const text = entryText(HeldEntry, { Holder: context.holder, Node: context.names.node });
    try {
      const holder = await lease.acquire(text);
      if (holder !== undefined && holder.Node !== this.owner)
        proxy.log.info(`Standing by: ${holder.Node} is the owner`);
      this.owner = holder?.Node;
      if (holder === undefined) await this.takeOver(lease, text);
    } catch (error) {
      proxy.log.verbose(`The singleton's lease cannot be asked for: ${describeStoreError(error)}`);
    }
    return pause;
  }

  private async takeOver(lease: Lease, text: string): Promise<void> {
    const { context, proxy } = this;
    if (this.task.isStopped || context.runtime.closing || !lease.isValid) return lease.release();
    let term: LeaderTerm;
    try {
      term = this.term = new LeaderTerm(context, proxy, lease, text, this.onChange);
    } catch (error) {
      proxy.log.error(`The singleton cannot start here: ${describeStoreError(error)}`);
      this.backOffUntil = realClock.elapsed() + context.lease;
      return lease.release();
    }
    void term.ended.then(() => {
      if (term.hasFailed) this.backOffUntil = realClock.elapsed() + context.lease;
      this.term = undefined;
    });
  }
}
