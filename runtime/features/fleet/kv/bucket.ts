/** One bucket of JetStream's key-value store. Reads go to its leader, since a replica may lag. */
import { jetstream, JetStreamApiCodes, JetStreamApiError, type JetStreamClient } from "@nats-io/jetstream";
import { Kvm, type KV } from "@nats-io/kv";
import { headers, millis, TimeoutError, type NatsConnection } from "@nats-io/transport-node";
import { realClock } from "../../../ccr/clock.js";
import { messageOf } from "../../../dss/contract/fault.js";

export interface BucketSettings {
  readonly name: string;
  readonly replicas: number;
  /** Milliseconds for one request. */
  readonly timeout: number;
  /** Milliseconds after which the server forgets a key that is not written again. */
  readonly lease?: number;
  /** Each write is also published below this subject, by its key. */
  readonly echo?: string;
}

export interface Stored {
  readonly revision: number;
  /** Undefined for a key that was deleted. */
  readonly text: string | undefined;
  /** By the server's clock. */
  readonly writtenAt: number;
}

/** What a write takes besides its value. */
const HEADER_ROOM = 256;
const WRONG_REVISION: readonly number[] = [
  JetStreamApiCodes.StreamWrongLastSequence,
  JetStreamApiCodes.StreamWrongLastSequenceUnknown,
];

export const isUnanswered = (error: unknown): boolean => (error as Error).name === "JetStreamNotEnabled";

/** A clause. The client calls every request that nobody takes "not enabled", also during an election. */
export const troubleOf = (error: unknown): string =>
  error instanceof TimeoutError || isUnanswered(error) ? "JetStream does not answer" : messageOf(error);

export class Bucket {
  /** When the store last answered, in `realClock.elapsed()`. */
  answeredAt = realClock.elapsed();
  /** As the bucket has it, which is as the node that created it wished. 0 for none. */
  lease = 0;
  private readonly client: JetStreamClient;
  private kv!: KV;

  constructor(
    private readonly connection: NatsConnection,
    readonly settings: BucketSettings,
  ) {
    this.client = jetstream(connection, { timeout: settings.timeout });
  }

  /** Creates it unless it exists. */
  async open(): Promise<void> {
    const { name, replicas, lease, echo } = this.settings;
    const republish = echo === undefined ? undefined : { src: `$KV.${name}.>`, dest: `${echo}.>` };
    const options = { history: 1, replicas, ttl: lease, republish, allow_direct: false };
    this.kv = await new Kvm(this.client).create(name, options);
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
   * Writes only if the key is at that revision, 0 for absent. Gives the new revision, or undefined if it was not.
   * After a rejection the write may or may not have happened.
   */
  async swap(key: string, text: string | undefined, revision: number): Promise<number | undefined> {
    const options = { expect: { lastSubjectSequence: revision }, headers: headers(), msgID: this.idOf(key, revision) };
    if (text === undefined) options.headers.set("KV-Operation", "DEL");
    try {
      const receipt = await this.answer(this.client.publish(`$KV.${this.settings.name}.${key}`, text, options));
      return receipt.duplicate ? undefined : receipt.seq;
    } catch (error) {
      if (error instanceof JetStreamApiError && WRONG_REVISION.includes(error.code)) return undefined;
      throw error;
    }
  }

  /**
   * A cluster of 2.9 servers compares a revision before it agrees on the write, so two writers of one revision can
   * both succeed. It looks for a repeated id afterwards, so an id made of the revision lets only one through.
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
