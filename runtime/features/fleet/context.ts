/** What the parts of a node's membership share: the connection, the two buckets and the names. */
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { JetStreamApiError } from "@nats-io/jetstream";
import { TimeoutError, type NatsConnection } from "@nats-io/transport-node";
import { realClock } from "../../ccr/clock.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import type { Log } from "../../dss/service/log.js";
import { Bucket, isUnanswered, describeStoreError } from "./kv/bucket.js";
import { pathToken } from "./kv/entries.js";
import { RENEWALS_PER_LEASE } from "./kv/lease.js";
import { NatsTransport } from "./nats/transport.js";
import { DEFAULT_LEASE_MS, type FleetOptions } from "./options.js";

/** Long enough for a cluster to elect a leader. */
const JOIN_TIMEOUT_MS = 20_000;
const MIN_TIMEOUT_MS = 1000;
/** JetStream's codes for a stream that exceeds the account's storage, or its limit for one stream. */
const NO_ROOM: readonly number[] = [10047, 10122];

export class FleetContext {
  /** Identifies this run of the node in the leases that it holds. */
  readonly holder = randomBytes(8).toString("hex");
  readonly subjects;
  readonly transport: NatsTransport;
  /** The fleet's directory. Every key in this bucket expires unless it is renewed. */
  readonly directory: Bucket;
  readonly states: Bucket;

  constructor(
    readonly runtime: Runtime,
    readonly log: Log,
    readonly connection: NatsConnection,
    readonly names: { readonly fleet: string; readonly node: string },
    private readonly options: FleetOptions,
  ) {
    const prefix = `dsshost.${names.fleet}`;
    this.subjects = {
      entries: `${prefix}.entry`,
      node: (name: string) => `${prefix}.node.${name}`,
      singleton: (path: string) => `${prefix}.singleton.${pathToken(path)}`,
      alive: (holder: string) => `${prefix}.alive.${pathToken(holder)}`,
    };
    this.transport = new NatsTransport(connection, `${prefix}.link.${this.holder}`);
    const { lease = DEFAULT_LEASE_MS, domain, maxBytes } = options;
    // A leaf node does not tell whether its hub is a cluster.
    const { replicas = (domain ?? connection.info?.cluster) === undefined ? 1 : 3 } = options;
    const common = {
      replicas,
      mayBeAlone: options.replicas === undefined,
      domain,
      maxBytes,
      timeout: Math.max(Math.ceil(lease / RENEWALS_PER_LEASE), MIN_TIMEOUT_MS),
    };
    const named = (kind: string) => ({ ...common, name: `dsshost-${names.fleet}-${kind}` });
    const echo = this.subjects.entries;
    this.directory = new Bucket(connection, { ...named("directory"), lease: Math.ceil(lease), echo });
    this.states = new Bucket(connection, named("state"));
  }

  get lease(): number {
    return this.directory.lease;
  }

  /** The milliseconds between two renewals of a lease. */
  get period(): number {
    return this.lease / RENEWALS_PER_LEASE;
  }

  /** Opens both buckets, and creates any that does not exist. */
  async openBuckets(): Promise<void> {
    await this.directory.open();
    await this.states.open();
  }

  /** Rejects with a message for the user. */
  async open(where: string): Promise<void> {
    const { directory, options, names } = this;
    await this.whileJoining(where, () => this.openBuckets());
    if (directory.lease === 0) {
      throw new Error(
        `The bucket ${directory.settings.name} was not made by dsshost. Delete it, or use another --fleet.`,
      );
    }
    if (options.lease !== undefined && Math.ceil(options.lease) !== directory.lease) {
      this.log.warning(`The fleet ${names.fleet} has a lease of ${directory.lease} ms, which holds for this node too`);
    }
  }

  /** Retries `attempt` while a NATS cluster starts or elects a leader. Rejects with a message for the user. */
  async whileJoining<T>(where: string, attempt: () => Promise<T>): Promise<T> {
    const giveUpAt = realClock.elapsed() + JOIN_TIMEOUT_MS;
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        const { jetstream, cluster } = this.connection.info ?? { jetstream: true };
        const isTransient = error instanceof TimeoutError || isUnanswered(error) || error instanceof JetStreamApiError;
        const isOffForAccount = isUnanswered(error) && (error as Error).cause instanceof JetStreamApiError;
        const { domain } = this.options;
        if (domain !== undefined && !isOffForAccount && isUnanswered(error)) {
          // The leaf node may have started a moment ago, and not have reached its hub yet.
          if (realClock.elapsed() < giveUpAt) {
            await sleep(100);
            continue;
          }
          const hint = "Check the domain's name, and that the leaf node is connected to its hub.";
          throw new Error(`The JetStream domain ${domain} does not answer through NATS at ${where}. ${hint}`);
        }
        if (error instanceof JetStreamApiError && NO_ROOM.includes(error.code)) {
          const hint = "Give a smaller --nats-max-bytes, or raise the account's limits.";
          throw new Error(`NATS at ${where} has no room for the fleet's buckets: ${error.message}. ${hint}`);
        }
        if (isOffForAccount || (isUnanswered(error) && !jetstream)) {
          const hint = isOffForAccount
            ? "Enable it for this account"
            : "Start nats-server with --jetstream, or on a leaf node name its hub's domain with --nats-domain";
          throw new Error(`JetStream is switched off on NATS at ${where}, and a fleet needs it. ${hint}.`);
        }
        if (cluster === undefined || !isTransient || realClock.elapsed() > giveUpAt) {
          const { replicas } = this.directory.settings;
          const hint =
            replicas === 1 ? "" : ` A new fleet needs ${replicas} servers (see --replicas), later a majority.`;
          throw new Error(
            `The fleet's store on NATS at ${where} cannot be opened: ${describeStoreError(error)}.${hint}`,
          );
        }
      }
      await sleep(100);
    }
  }
}
