/** One node's standing offer to run a singleton. It asks for the lease whenever it does not have it. */
import type { Subscription } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import type { Deadline } from "../../dss/call/deadline.js";
import type { Instance } from "../../dss/instance/instance.js";
import type { FleetContext } from "./context.js";
import { troubleOf } from "./kv/bucket.js";
import { entryText, HeldEntry, KEY } from "./kv/entries.js";
import { Lease } from "./kv/lease.js";
import { LeaderTerm } from "./leader-term.js";
import { PeriodicTask } from "./periodic-task.js";

const ATTEMPTS_PER_LEASE = 8;

export class LeaderElection {
  term: LeaderTerm | undefined = undefined;
  private readonly chore = new PeriodicTask(() => this.campaign());
  private readonly vacancies: Subscription;
  private readonly key: string;
  private owner: string | undefined = undefined;
  private restUntil = 0;

  /** `onChange` is called when this node begins or ceases to serve. */
  constructor(
    private readonly context: FleetContext,
    private readonly front: Instance,
    private readonly onChange: () => void,
  ) {
    this.key = KEY.owner(front.path);
    // An owner that leaves deletes its lease. One that dies says nothing, so there is polling too.
    this.vacancies = context.connection.subscribe(`${context.subjects.entries}.${this.key}`, {
      callback: (error, message) => void (error === null && message.data.length === 0 && this.chore.runSoon()),
    });
  }

  /** Resolves after the first attempt. */
  begin(): Promise<void> {
    return this.chore.run();
  }

  async withdraw(deadline: Deadline): Promise<void> {
    this.vacancies.unsubscribe();
    await Promise.all([this.chore.stop(), this.term?.resign(deadline)]);
  }

  private async campaign(): Promise<number> {
    const { context, front } = this;
    const pause = (context.lease / ATTEMPTS_PER_LEASE) * (0.5 + Math.random() / 2);
    const isBusy = this.term !== undefined || front.isStopping || realClock.elapsed() < this.restUntil;
    if (isBusy || !context.transport.isConnected) return pause;
    const lease = new Lease(context.directory, this.key, context.holder);
    const text = entryText(HeldEntry, { Holder: context.holder, Node: context.names.node });
    try {
      const rival = await lease.acquire(text);
      if (rival !== undefined && rival.Node !== this.owner) front.log.info(`Standing by: ${rival.Node} is the owner`);
      this.owner = rival?.Node;
      if (rival === undefined) await this.takeOver(lease, text);
    } catch (error) {
      front.log.verbose(`The singleton's lease cannot be asked for: ${troubleOf(error)}`);
    }
    return pause;
  }

  private async takeOver(lease: Lease, text: string): Promise<void> {
    const { context, front } = this;
    if (this.chore.isStopped || context.runtime.closing || !lease.isValid) return lease.release();
    let term: LeaderTerm;
    try {
      term = this.term = new LeaderTerm(context, front, lease, text, this.onChange);
    } catch (error) {
      front.log.error(`The singleton cannot start here: ${troubleOf(error)}`);
      this.restUntil = realClock.elapsed() + context.lease;
      return lease.release();
    }
    void term.ended.then(() => {
      if (term.hasFailed) this.restUntil = realClock.elapsed() + context.lease;
      this.term = undefined;
    });
  }
}
