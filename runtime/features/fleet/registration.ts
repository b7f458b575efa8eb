/**
 * This node's entries in the fleet's directory: its name, and one for each contract that it offers. All are written
 * again several times a lease, so they vanish by themselves when the node dies, and come back when it does.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { RequestError } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import { canonicalId } from "../../dss/contract/contract.js";
import { Acceptor } from "../../link/acceptor.js";
import { ALLOW_ALL } from "../../link/grant.js";
import type { FleetContext } from "./context.js";
import { troubleOf } from "./kv/bucket.js";
import { entryText, KEY, NodeEntry, OfferEntry } from "./kv/entries.js";
import { Superseded } from "./kv/held-key.js";
import { Lease, type LeaseHolder } from "./kv/lease.js";
import { fleetUri } from "./options.js";
import { PeriodicTask } from "./periodic-task.js";

export interface NodeListing {
  readonly offers: readonly { readonly Contract: string; readonly Path: string; readonly Singleton: boolean }[];
  /** The paths of the singletons that it is ready to take over. */
  readonly standsBy: string[];
}

/** As many failures in a row as this may mean that the server has lost its disk. */
const FAILURES_BEFORE_REOPENING = 4;

export class Registration {
  private readonly lease: Lease;
  private readonly acceptor: Acceptor;
  private readonly chore = new PeriodicTask(() => this.write());
  private readonly started = new Date(realClock.now());
  /** What the store has been given, by key. */
  private readonly written = new Map<string, string>();
  private renewAt = 0;
  private failures = 0;
  private trouble: "error" | "warning" | undefined = undefined;
  /** Set while this node has its name. */
  private stopAnswering: (() => void) | undefined = undefined;

  constructor(
    private readonly context: FleetContext,
    private readonly nodeListing: () => NodeListing,
  ) {
    this.lease = new Lease(context.directory, KEY.node(context.names.node), context.holder);
    this.acceptor = new Acceptor(context.runtime);
    context.connection.subscribe(context.subjects.alive(context.holder), {
      callback: (error, ask) => void (error ?? ask.respond()),
    });
  }

  get hasName(): boolean {
    return this.stopAnswering !== undefined;
  }

  /** Rejects if a living node has the name. */
  async join(where: string): Promise<void> {
    const { context } = this;
    const acquire = (dead?: LeaseHolder) =>
      context.whileJoining(where, () => this.lease.acquire(this.nodeText([]), dead));
    let rival = await acquire();
    const first = rival;
    while (rival !== undefined) {
      const state = rival.revision === first?.revision ? await this.stateOf(rival) : "alive";
      if (state === "alive") throw new Error(`${this.nameIsTaken()} Give this one another with --name.`);
      if (state === "silent" && rival === first) context.log.info(`Waiting for a silent node to give up ${rival.Node}`);
      rival = await acquire(state === "gone" ? rival : undefined);
    }
    this.answer();
    this.chore.runSoon();
  }

  /** Resolves once the directory has been told what runs now, or an attempt to has failed. */
  update(): Promise<void> {
    const done = this.chore.run();
    return this.context.transport.isConnected ? done : Promise.resolve();
  }

  /** Writes all of it without waiting for the next renewal. */
  renew(): void {
    this.renewAt = 0;
    this.chore.runSoon();
  }

  async leave(): Promise<void> {
    const { directory, transport } = this.context;
    this.stopAnswering?.();
    await Promise.all([this.chore.stop(), this.acceptor.close()]);
    if (!this.hasName || !transport.isConnected) return;
    const offers = [...this.written.keys()].filter((key) => key !== KEY.node(this.context.names.node));
    await Promise.allSettled([...offers.map((key) => directory.put(key, undefined)), this.lease.release()]);
  }

  /** A process that has ended has no subscription left, so a restart after a crash need not wait for the lease. */
  private async stateOf({ Holder }: LeaseHolder): Promise<"alive" | "silent" | "gone"> {
    const { connection, subjects, period } = this.context;
    if (Holder === "") return sleep(period, "silent");
    try {
      await connection.request(subjects.alive(Holder), undefined, { timeout: Math.ceil(period) });
      return "alive";
    } catch (error) {
      return error instanceof RequestError && error.isNoResponders() ? "gone" : "silent";
    }
  }

  private nameIsTaken(): string {
    const { fleet, node } = this.context.names;
    return `Another node named ${node} is running in the fleet ${fleet}.`;
  }

  private answer(): void {
    const { transport, subjects, names } = this.context;
    this.stopAnswering ??= transport.answer(subjects.node(names.node), (channel, from) =>
      this.acceptor.accept(channel, fleetUri(from), ALLOW_ALL),
    );
  }

  /** Gives the time until it is due again. */
  private async write(): Promise<number> {
    const { context } = this;
    if (!context.transport.isConnected) return context.period;
    const isRenewal = realClock.elapsed() >= this.renewAt;
    const beganAt = realClock.elapsed();
    try {
      if (this.failures > 0 && this.failures % FAILURES_BEFORE_REOPENING === 0) await context.openBuckets();
      await this.writeEntries(isRenewal);
    } catch (error) {
      this.renewAt = 0;
      return this.onFailure(error);
    }
    if (this.trouble !== undefined) context.log.info("This node is in the fleet's directory again");
    this.trouble = undefined;
    this.failures = 0;
    if (isRenewal) this.renewAt = beganAt + context.period;
    return this.renewAt - realClock.elapsed();
  }

  private async writeEntries(isRenewal: boolean): Promise<void> {
    const { directory, names } = this.context;
    const { offers, standsBy } = this.nodeListing();
    const [nodeKey, nodeText] = [KEY.node(names.node), this.nodeText(standsBy)];
    if (!this.hasName) {
      if ((await this.lease.acquire(nodeText)) !== undefined) throw new Superseded(names.node);
      if (!this.chore.isStopped) this.answer();
    } else if (isRenewal || this.written.get(nodeKey) !== nodeText) await this.lease.renew(nodeText);
    this.written.set(nodeKey, nodeText);

    const wanted = this.offerTexts(offers);
    const keys = new Set([...wanted.keys(), ...this.written.keys()].filter((key) => key !== nodeKey));
    const due = [...keys].filter((key) => isRenewal || wanted.get(key) !== this.written.get(key));
    const writes = due.map(async (key) => {
      const text = wanted.get(key);
      await directory.put(key, text);
      if (text === undefined) this.written.delete(key);
      else this.written.set(key, text);
    });
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }

  private onFailure(error: unknown): number {
    const { log, period } = this.context;
    const isTaken = error instanceof Superseded;
    const trouble = isTaken
      ? `${this.nameIsTaken()} This one stays out of the directory until that name is free.`
      : `This node cannot renew its entries in the fleet's directory: ${troubleOf(error)}`;
    // Once for each outage, whose cause has other words at every attempt.
    const level = isTaken ? "error" : "warning";
    if (level !== this.trouble) log[level](trouble);
    this.trouble = level;
    if (!isTaken) return (period / 4) * Math.min(1 + this.failures++ / 16, 2);
    this.stopAnswering?.();
    this.stopAnswering = undefined;
    for (const link of this.acceptor.links) void link.close("another node has taken this one's name");
    return period;
  }

  private nodeText(StandsBy: string[]): string {
    const { holder, names, runtime } = this.context;
    const Url = runtime.origins.find((origin) => origin.startsWith("http"));
    return entryText(NodeEntry, { Holder: holder, Node: names.node, Url, Started: this.started, StandsBy });
  }

  private offerTexts(offers: NodeListing["offers"]): Map<string, string> {
    const Node = this.context.names.node;
    const entries = new Map<string, Omit<OfferEntry, "Format">>();
    for (const { Contract, ...service } of offers) {
      const id = canonicalId(Contract);
      if (!entries.has(id)) entries.set(id, { Node, Contract, Services: [] });
      entries.get(id)!.Services.push(service);
    }
    return new Map([...entries].map(([id, entry]) => [KEY.offer(id, Node), entryText(OfferEntry, entry)]));
  }
}
