/** One bucket of JetStream's key-value store. Reads go to its leader, since a replica may lag. */
import { jetstream, JetStreamApiCodes, JetStreamApiError, type JetStreamClient } from "@nats-io/jetstream";
import { Kvm, type KV } from "@nats-io/kv";
import { headers, millis, TimeoutError, type NatsConnection } from "@nats-io/transport-node";
import { realClock } from "../../../ccr/clock.js";
import { messageOf } from "../../../dss/contract/fault.js";

export interface BucketSettings {
  readonly name: string;
  readonly replicas: number;
  /** Whether one replica will do where JetStream turns out not to be a cluster. */
  readonly mayBeAlone?: boolean;
  readonly domain?: string;
  readonly maxBytes?: number;
  /** Milliseconds for one request. */
  readonly timeout: number;
  /** Milliseconds after which the server forgets a key that is not written again. */
  readonly lease?: number;
  /** The server republishes each write to this subject, followed by the key. */
  readonly echo?: string;
}

export interface Stored {
  readonly revision: number;
  /** Undefined for a key that was deleted. */
  readonly text: string | undefined;
  /** When the key was written, by the server's clock. */
  readonly writtenAt: number;
}

/** The bytes reserved for a write's headers. */
const HEADER_ROOM = 256;
const WRONG_REVISION: readonly number[] = [
  JetStreamApiCodes.StreamWrongLastSequence,
  JetStreamApiCodes.StreamWrongLastSequenceUnknown,
];

const [NOT_A_CLUSTER, NEEDS_MAX_BYTES] = [10074, 10113];
const DEFAULT_MAX_BYTES = 32 * 2 ** 20;

export const isUnanswered = (error: unknown): boolean => (error as Error).name === "JetStreamNotEnabled";

/**
 * Describes an error as a clause. The client reports any request with no responder as "JetStream not enabled", even
 * during a leader election, so that message is replaced.
 */
export const describeStoreError = (error: unknown): string =>
  error instanceof TimeoutError || isUnanswered(error) ? "JetStream does not answer" : messageOf(error);

export class Bucket {
  /** When the store last answered, in `realClock.elapsed()`. */
  answeredAt = realClock.elapsed();
  /** The bucket's actual time to live in milliseconds, as set by the node that created it. 0 for none. */
  lease = 0;
  private readonly client: JetStreamClient;
  private readonly writePrefix: string;
  private kv!: KV;

  constructor(
    private readonly connection: NatsConnection,
    readonly settings: BucketSettings,
  ) {
    this.client = jetstream(connection, { timeout: settings.timeout, domain: settings.domain });
    // Across a leaf node's connection, a bucket's subjects are reached only through its domain's API.
    this.writePrefix = `${settings.domain === undefined ? "" : `$JS.${settings.domain}.API.`}$KV.${settings.name}.`;
  }

  /** Opens the bucket, and creates it if it does not exist. */
  async open(): Promise<void> {
    const { name, replicas, lease, echo, maxBytes, mayBeAlone } = this.settings;
    const republish = echo === undefined ? undefined : { src: `$KV.${name}.>`, dest: `${echo}.>` };
    const options = { history: 1, replicas, ttl: lease, republish, allow_direct: false, max_bytes: maxBytes };
    for (;;) {
      try {
        this.kv = await new Kvm(this.client).create(name, options);
        break;
      } catch (error) {
        const code = error instanceof JetStreamApiError ? error.code : undefined;
        if (code === NEEDS_MAX_BYTES && options.max_bytes === undefined) options.max_bytes = DEFAULT_MAX_BYTES;
        else if (code === NOT_A_CLUSTER && mayBeAlone && options.replicas > 1) options.replicas = 1;
        else throw error;
      }
    }
    this.lease = millis((await this.kv.status()).streamInfo.config.max_age);
  }

  /** The most bytes that the value of this key may take. */
  roomAt(key: string): number {
    return (this.connection.info?.max_payload ?? Infinity) - HEADER_ROOM - key.length;
  }

  async read(key: string): Promise<Stored | undefined> {
    const entry = await this.answer(this.kv.get(key));
    if (entry === null) return undefined;
    const text = entry.operation === "PUT" ? entry.string() : undefined;
    return { revision: entry.revision, text, writtenAt: entry.created.getTime() };
  }

  /** The keys that match a filter such as `node.*`, and the server's time of the bucket's newest write. */
  async list(filter: string): Promise<{ keys: string[]; newestAt: number }> {
    const { name } = this.settings;
    const prefix = `$KV.${name}.`;
    const { streams } = await this.client.jetstreamManager(false);
    const { state } = await this.answer(streams.info(`KV_${name}`, { subjects_filter: prefix + filter }));
    const keys = Object.keys(state.subjects ?? {}).map((subject) => subject.slice(prefix.length));
    return { keys, newestAt: Date.parse(state.last_ts) };
  }

  /** Without a text, deletes the key. */
  async put(key: string, text: string | undefined): Promise<void> {
    await this.answer<unknown>(text === undefined ? this.kv.delete(key) : this.kv.put(key, text));
  }

  /**
   * Compare-and-swap: writes only if the key is at `revision`, 0 for absent. Returns the new revision, or undefined on
   * a mismatch. After a rejection the write may or may not have happened.
   */
  async swap(key: string, text: string | undefined, revision: number): Promise<number | undefined> {
    const options = { expect: { lastSubjectSequence: revision }, headers: headers(), msgID: this.idOf(key, revision) };
    if (text === undefined) options.headers.set("KV-Operation", "DEL");
    try {
      const receipt = await this.answer(this.client.publish(this.writePrefix + key, text, options));
      return receipt.duplicate ? undefined : receipt.seq;
    } catch (error) {
      if (error instanceof JetStreamApiError && WRONG_REVISION.includes(error.code)) return undefined;
      throw error;
    }
  }

  /**
   * A cluster of NATS 2.9 servers checks the revision before it reaches consensus, so two writers of one revision can
   * both succeed. It deduplicates by message id afterwards, so an id made of the revision lets only one through.
   */
  private idOf(key: string, revision: number): string | undefined {
    return revision > 0 && /^2\.\d\./.test(this.connection.info?.version ?? "2.9.") ? `${key}@${revision}` : undefined;
  }

  private async answer<T>(request: Promise<T>): Promise<T> {
    const answer = await request;
    this.answeredAt = realClock.elapsed();
    return answer;
  }
}
