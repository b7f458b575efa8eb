/**
 * This node's cache of the fleet's directory. It watches only the keys that were asked for, so a node that needs one
 * contract pays nothing for the rest of the fleet. It reads those keys once, then subscribes to their writes. Every
 * entry is renewed several times a lease, so a missed write only delays an update.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { Subscription } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import { canonicalId } from "../../dss/contract/contract.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { FleetContext } from "./context.js";
import { entryIn, KEY, NodeEntry, OfferEntry } from "./kv/entries.js";
import { ANY_NODE, fleetUri } from "./options.js";

const TICKS_PER_LEASE = 16;
/** For how many leases keys stay watched after the last query for them. */
const IDLE_LEASES = 4;
const READS_AT_ONCE = 64;
const ALL_OFFERS = "offer.*.*";

export interface FleetRecord {
  readonly Contract: string;
  readonly Service: string;
  readonly Path: string;
  readonly Node: string;
  readonly Singleton: boolean;
}

interface CacheEntry {
  readonly text: string;
  /** Milliseconds since the entry was written, not counting time in which the store was down. */
  age: number;
  readonly node?: NodeEntry;
  readonly records: readonly FleetRecord[];
}

interface View {
  readonly subscription: Subscription;
  readonly loaded: Promise<void>;
  askedAt: number;
}

const filterFor = (contractId?: string): string => (contractId === undefined ? ALL_OFFERS : KEY.offer(contractId, "*"));

function recordsIn({ Node, Contract, Services }: OfferEntry): FleetRecord[] {
  return Services.map(({ Path, Singleton }) => {
    return { Contract, Service: fleetUri(Singleton ? ANY_NODE : Node, Path), Path, Node, Singleton };
  });
}

export class DirectoryCache {
  /** Called with the records that an entry has gained and lost. */
  readonly listeners = new Set<(gained: FleetRecord[], lost: FleetRecord[]) => void>();
  /** Each function returns the ids of contracts that must stay watched. An undefined id means every contract. */
  readonly interests = new Set<() => Iterable<string | undefined>>();
  /** Counts changes of entries. */
  changes = 0;
  private readonly known = new Map<string, CacheEntry>();
  private readonly views = new Map<string, View>();
  private readonly timer: NodeJS.Timeout;
  private tickedAt = realClock.elapsed();

  constructor(private readonly context: FleetContext) {
    this.timer = setInterval(() => this.tick(), context.lease / TICKS_PER_LEASE);
  }

  /** Watches the offers of a contract, or of all. Resolves when the first load has ended, and never rejects. */
  followOffers(contractId?: string): Promise<void> {
    return this.follow(filterFor(contractId));
  }

  followNodes(): Promise<void> {
    return this.follow(KEY.node("*"));
  }

  /** The cached records, sorted by node name so that all nodes make the same choice. */
  records(contractId?: string): FleetRecord[] {
    const prefix = contractId === undefined ? "offer." : KEY.offer(contractId, "");
    const records = [...this.known].flatMap(([key, { records }]) => (key.startsWith(prefix) ? records : []));
    return records
      .filter(({ Contract }) => contractId === undefined || canonicalId(Contract) === canonicalId(contractId))
      .sort((a, b) => (a.Node === b.Node ? 0 : a.Node < b.Node ? -1 : 1));
  }

  nodes(): NodeEntry[] {
    return [...this.known.values()].flatMap(({ node }) => node ?? []).sort((a, b) => (a.Node < b.Node ? -1 : 1));
  }

  close(): void {
    clearInterval(this.timer);
  }

  private follow(filter: string): Promise<void> {
    const { connection, subjects } = this.context;
    if (connection.isClosed()) return Promise.resolve();
    let view = this.views.get(filter);
    if (view === undefined) {
      let heard: Set<string> | undefined = new Set();
      const subscription = connection.subscribe(`${subjects.entries}.${filter}`, {
        callback: (error, message) => {
          if (error !== null) return;
          const key = message.subject.slice(subjects.entries.length + 1);
          heard?.add(key);
          this.note(key, message.data.length === 0 ? undefined : message.string(), 0);
        },
      });
      const loaded = this.load(filter, heard).then(() => (heard = undefined));
      this.views.set(filter, (view = { subscription, loaded, askedAt: 0 }));
    }
    view.askedAt = realClock.elapsed();
    return view.loaded;
  }

  /** Reads the keys that match. A key in `heard` is skipped, since its live update is at least as new as a read. */
  private async load(filter: string, heard: ReadonlySet<string>): Promise<void> {
    const { directory, transport, period } = this.context;
    if (!transport.isConnected) return;
    const completeAt = realClock.elapsed() + 1.25 * period;
    try {
      const { keys, newestAt } = await directory.list(filter);
      const read = async (): Promise<void> => {
        for (let key; (key = keys.pop()) !== undefined;) {
          const found = heard.has(key) ? undefined : await directory.read(key);
          if (found !== undefined && !heard.has(key))
            this.note(key, found.text, Math.max(0, newestAt - found.writtenAt));
        }
      };
      await Promise.all(Array.from({ length: READS_AT_ONCE }, read));
    } catch {
      // The read failed, so wait just over one period, in which every running node's renewal fills the cache.
      await sleep(Math.max(0, completeAt - realClock.elapsed()), undefined, { ref: false });
    }
  }

  private note(key: string, text: string | undefined, age: number): void {
    const before = this.known.get(key);
    if (before !== undefined && before.text === text) return void (before.age = Math.min(before.age, age));
    const after = text === undefined ? undefined : { ...this.read(key, text), text, age };
    this.changes++;
    if (after === undefined) this.known.delete(key);
    else this.known.set(key, after);
    const missingFrom = (other: CacheEntry | undefined, records: readonly FleetRecord[] = []): FleetRecord[] => {
      const uris = new Set(other?.records.map(({ Service }) => Service));
      return records.filter(({ Service }) => !uris.has(Service));
    };
    const [gained, lost] = [missingFrom(before, after?.records), missingFrom(after, before?.records)];
    if (gained.length + lost.length > 0) for (const listener of [...this.listeners]) listener(gained, lost);
  }

  private read(key: string, text: string): Pick<CacheEntry, "node" | "records"> {
    try {
      if (key.startsWith("node.")) return { node: entryIn(NodeEntry, text), records: [] };
      return { records: recordsIn(entryIn(OfferEntry, text)) };
    } catch (error) {
      this.context.log.warning(`The entry ${key} of the fleet's directory is passed over: ${messageOf(error)}`);
      return { records: [] };
    }
  }

  private tick(): void {
    const { directory, transport, period, lease } = this.context;
    const now = realClock.elapsed();
    // Entries must not expire because this process was paused or the NATS servers were electing a leader.
    const passed = Math.min(now - this.tickedAt, period);
    const isStoreDown = transport.isConnected && now - directory.answeredAt > 1.5 * period;
    this.tickedAt = now;
    if (this.views.size === 0) return;
    for (const [key, known] of isStoreDown ? [] : this.known) {
      if ((known.age += passed) > lease) this.note(key, undefined, 0);
    }
    const idle = [...this.views].filter(([, { askedAt }]) => now - askedAt > IDLE_LEASES * lease);
    if (idle.length === 0) return;
    const wanted = new Set([...this.interests].flatMap((interest) => [...interest()].map(filterFor)));
    for (const [filter, view] of idle) {
      if (wanted.has(filter)) view.askedAt = now;
      else this.forget(filter, view);
    }
  }

  private forget(filter: string, { subscription }: View): void {
    subscription.unsubscribe();
    this.views.delete(filter);
    for (const [key, { records }] of this.known) {
      if (this.views.has(key.replace(/[^.]*$/, "*")) || (key.startsWith("offer.") && this.views.has(ALL_OFFERS)))
        continue;
      if (records.length === 0) this.known.delete(key);
      else this.note(key, undefined, 0);
    }
  }
}
