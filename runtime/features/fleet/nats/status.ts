/** Follows the connection to NATS: logs why it is away, and leaves a server that is about to shut down. */
import { setTimeout as sleep } from "node:timers/promises";
import type { NatsConnection } from "@nats-io/transport-node";
import { realClock } from "../../../ccr/clock.js";
import type { Log } from "../../../dss/service/log.js";
import { PeriodicTask } from "../periodic-task.js";
import type { Access } from "./access.js";
import { whyUnreachable } from "./connect.js";
import type { NatsTransport } from "./transport.js";

const DIAGNOSE_EVERY_MS = 2000;
/** A move waits this long at most for the answers that are on their way, which a short silence shows to have come. */
const [QUIET_MS, MAX_DRAIN_MS] = [30, 250];
/** After this long, a move counts as an outage, and what was held for it is dropped. */
const MAX_MOVE_MS = 1000;
const LOST = "this node has lost its connection to NATS";

export class StatusFollower {
  private lastError: string | undefined = undefined;
  private diagnosis: PeriodicTask | undefined = undefined;
  private move: AbortController | undefined = undefined;
  /** The cluster's servers. The client forgets its own list while it is disconnected. */
  private announced: readonly string[] = [];

  constructor(
    private readonly connection: NatsConnection,
    private readonly access: Access,
    private readonly transport: NatsTransport,
    private readonly log: Log,
  ) {}

  /** Resolves when the connection has been closed. */
  async follow(onBack: () => void): Promise<void> {
    this.announced = this.connection.info?.connect_urls ?? [];
    for await (const status of this.connection.status()) {
      this.announced = this.connection.info?.connect_urls ?? this.announced;
      if (status.type === "disconnect" && this.move === undefined) this.onLoss(status.server);
      else if (status.type === "ldm") void this.leave(status.server);
      else if (status.type === "error") this.onError(status.error.message);
      else if (status.type === "reconnect") {
        this.log.info(`Connected to NATS again, at ${status.server}`);
        this.settle();
        this.transport.reconnected();
        onBack();
      }
    }
    this.settle();
    this.transport.disconnected("this node has left the fleet");
  }

  private settle(): void {
    this.move?.abort();
    void this.diagnosis?.stop();
    this.move = this.diagnosis = this.lastError = undefined;
  }

  /** Errors are compared without their quoted subject, which differs each time, so that repeats do not flood the log. */
  private onError(message: string): void {
    const kind = message.replace(/".*/, "");
    if (kind !== this.lastError) this.log.error(`NATS says: ${message}`);
    this.lastError = kind;
  }

  /** The client does not say why it fails to reconnect, so each server that it knows is tried apart. */
  private onLoss(server: string): void {
    this.settle();
    this.log.warning(`NATS at ${server} is away. Local services keep running, and remote requests fault.`);
    this.transport.disconnected(LOST);
    const servers = [...new Set([...this.access.hosts, ...this.announced])];
    const told = new Set<string>();
    let isFirst = true;
    const diagnosis = (this.diagnosis = new PeriodicTask(async () => {
      for (const each of isFirst ? [] : servers) {
        const cause = diagnosis.isStopped ? undefined : await whyUnreachable(each, this.access);
        if (cause !== undefined && !told.has(cause) && !diagnosis.isStopped) this.log.warning(cause);
        told.add(cause ?? "");
      }
      isFirst = false;
      return DIAGNOSE_EVERY_MS;
    }));
    diagnosis.runSoon();
  }

  /** Lame duck mode. The links stay open, since their sequence numbers would show a message lost in the move. */
  private async leave(server: string): Promise<void> {
    const { connection, transport } = this;
    const hasOthers = this.access.hosts.length > 1 || connection.info?.connect_urls?.length;
    if (this.move !== undefined || !hasOthers) return;
    this.log.info(`NATS at ${server} is about to shut down, so this node moves to another server`);
    const { signal } = (this.move = new AbortController());
    const giveUp = realClock.setTimer(MAX_MOVE_MS, () => this.onLoss(server));
    signal.addEventListener("abort", () => giveUp.cancel());
    transport.hold();
    const drainedAt = realClock.elapsed() + MAX_DRAIN_MS;
    try {
      for (let heard = -1; heard !== connection.stats().inMsgs && realClock.elapsed() < drainedAt;) {
        heard = connection.stats().inMsgs;
        await Promise.all([connection.flush(), sleep(QUIET_MS)]);
      }
      if (!signal.aborted || !transport.isConnected) await connection.reconnect();
    } catch {
      // The connection has ended by itself, and the timer or the reconnection settles the move.
    }
  }
}
