/**
 * This node's entries in the fleet's directory: one for its name, and one for each contract that it offers. All are
 * renewed several times a lease, so they expire when the node dies, and reappear when it returns.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { RequestError } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import { canonicalId } from "../../dss/contract/contract.js";
import { Acceptor } from "../../link/acceptor.js";
import { ALLOW_ALL } from "../../link/grant.js";
import type { FleetContext } from "./context.js";
import { describeStoreError } from "./kv/bucket.js";
import { entryText, KEY, NodeEntry, OfferEntry } from "./kv/entries.js";
import { Superseded } from "./kv/held-key.js";
import { Lease, type LeaseHolder } from "./kv/lease.js";
import { fleetUri } from "./options.js";
import { PeriodicTask } from "./periodic-task.js";

export interface NodeListing {
  readonly offers: readonly { readonly Contract: string; readonly Path: string; readonly Singleton: boolean }[];
  /** The paths of the singletons that the node is ready to take over. */
  readonly standsBy: string[];
}

/** After this many failures in a row the buckets are created again, in case the server has lost its storage. */
const FAILURES_BEFORE_REOPENING = 4;

export class Registration {
  private readonly lease: Lease;
  private readonly acceptor: Acceptor;
  private readonly task = new PeriodicTask(() => this.write());
  private readonly started = new Date(realClock.now());
  /** The text last written to the store, by key. */
  private readonly written = new Map<string, string>();
  private renewAt = 0;
  private failures = 0;
  private loggedLevel: "error" | "warning" | undefined = undefined;
  /** Stops accepting links. Set only while this node holds the lease on its name. */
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

  /** Acquires the lease on the node's name. Rejects if a running node holds it. */
  async join(where: string): Promise<void> {
    const { context } = this;
    const acquire = (dead?: LeaseHolder) =>
      context.whileJoining(where, () => this.lease.acquire(this.nodeText([]), dead));
    let holder = await acquire();
    const first = holder;
    while (holder !== undefined) {
      const state = holder.revision === first?.revision ? await this.stateOf(holder) : "alive";
      if (state === "alive") throw new Error(`${this.nameIsTaken()} Give this one another with --name.`);
      if (state === "silent" && holder === first)
        context.log.info(`Waiting for a silent node to give up ${holder.Node}`);
      holder = await acquire(state === "gone" ? holder : undefined);
    }
    this.answer();
    this.task.runSoon();
  }

  /** Resolves once the directory lists the services that run now, or the write has failed. */
  update(): Promise<void> {
    const done = this.task.run();
    return this.context.transport.isConnected ? done : Promise.resolve();
  }

  /** Rewrites every entry without waiting for the next renewal. */
  renew(): void {
    this.renewAt = 0;
    this.task.runSoon();
  }

  async leave(): Promise<void> {
    const { directory, transport } = this.context;
    this.stopAnswering?.();
    await Promise.all([this.task.stop(), this.acceptor.close()]);
    if (!this.hasName || !transport.isConnected) return;
    const offers = [...this.written.keys()].filter((key) => key !== KEY.node(this.context.names.node));
    await Promise.allSettled([...offers.map((key) => directory.put(key, undefined)), this.lease.release()]);
  }

  /**
   * Pings a lease's holder. NATS reports "no responders" for a dead process, so a node that restarts after a crash need
   * not wait for its old lease to expire.
   */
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

  /** Writes the entries that are due, and returns the milliseconds until the next renewal. */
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
    if (this.loggedLevel !== undefined) context.log.info("This node is in the fleet's directory again");
    this.loggedLevel = undefined;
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
      if (!this.task.isStopped) this.answer();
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
    const problem = isTaken
      ? `${this.nameIsTaken()} This one stays out of the directory until that name is free.`
      : `This node cannot renew its entries in the fleet's directory: ${describeStoreError(error)}`;
    // Log once per outage. Levels are compared, not messages, since the message may differ at every attempt.
    const level = isTaken ? "error" : "warning";
    if (level !== this.loggedLevel) log[level](problem);
    this.loggedLevel = level;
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
