/** One topic of one service. It follows the service, and converts, only while somebody listens. */
import { holding, type Cancellable } from "../../ccr/clock.js";
import { Fifo } from "../../ccr/fifo.js";
import type { Contract } from "../../dss/contract/contract.js";
import { messageOf } from "../../dss/contract/fault.js";
import type { ServicePort } from "../../dss/instance/service-port.js";
import { createLog } from "../../dss/service/log.js";
import type { AnyRosTopic, RosSource } from "./definitions.js";
import type { MessageType } from "./message-type.js";

/** `time` is in nanoseconds since 1970. */
export type Listener = (bytes: Uint8Array, time: bigint) => void;
export type Conversion = Pick<AnyRosTopic, "convert" | "on" | "every"> & {
  /** Only a few such values may wait, since each takes much memory. */
  readonly isLarge?: (value: unknown) => boolean;
};

/** How many notifications may wait for a conversion that awaits. */
const MAX_WAITING = 1024;
const MAX_LARGE_WAITING = 4;
/** The least time between two reads of a state whose changes do not carry it. */
const READ_INTERVAL_MS = 20;
const RETRY_MS = 1000;
/** Stands in the queue for the state, which is read when its turn comes. */
const READ_STATE = Symbol("read the state");

/** ROS names have letters, digits and underscores, and no part begins with a digit. */
export const rosName = (servicePath: string): string => servicePath.replace(/[^\w/]/g, "_").replace(/\/(?=\d)/g, "/_");

export const nanoseconds = (ms: number): bigint => BigInt(Math.round(ms * 1000)) * 1000n;

/** What lasts from the first listener's coming to the last one's going. */
interface Session {
  readonly waiting: Fifo<unknown>;
  isBusy: boolean;
  willRead: boolean;
  readAt: number;
  latest?: Parameters<Listener>[];
  timer?: Cancellable;
  subscription?: { unsubscribe(): void };
}

export class Publisher {
  private readonly listeners = new Set<Listener>();
  private readonly source: RosSource;
  private session: Session | undefined = undefined;
  private complaint = "";

  constructor(
    readonly topic: string,
    readonly type: MessageType,
    readonly port: ServicePort,
    servicePath: string,
    private readonly conversion: Conversion,
  ) {
    const { runtime, plan } = port.instance;
    const frameOf = (path: string): string => rosName(path).slice(1);
    const frame = frameOf(servicePath);
    this.source = {
      client: runtime.client<Contract>(port.facet.contract, port.path),
      frame,
      frameOf,
      partnerPath(name) {
        const uri = port.instance.partners?.get(name)?.uri;
        const path = uri?.replace(/^[\w.]+:\/\/[^/]*/, "");
        return path && runtime.uriOf(path) === uri ? runtime.registry.at(path)?.instance.path : undefined;
      },
      clientsOf: (contract) => runtime.registry.listed(contract.id).map(({ path }) => runtime.client(contract, path)),
      entity: plan.entity,
      io: (work) => holding(runtime.clock, work),
      header(time, frame_id = frame) {
        const ms = time !== undefined && time.getTime() >= 0 ? time.getTime() : Math.floor(runtime.clock.now());
        return { stamp: { sec: Math.floor(ms / 1000), nanosec: (ms % 1000) * 1e6 }, frame_id };
      },
    };
  }

  /** A listener to a state gets the latest message at once. Returns a function that removes the listener. */
  listen(listener: Listener): () => void {
    this.listeners.add(listener);
    if (this.session === undefined) {
      this.follow((this.session = { waiting: new Fifo(), isBusy: false, willRead: false, readAt: -Infinity }));
    } else {
      for (const message of this.session.latest ?? []) listener(...message);
    }
    return () => void (this.listeners.delete(listener) && this.listeners.size === 0 && this.close());
  }

  close(): void {
    this.listeners.clear();
    this.session?.subscription?.unsubscribe();
    this.session?.timer?.cancel();
    this.session = undefined;
  }

  private follow(session: Session): void {
    const { on, every } = this.conversion;
    const { clock } = this.port.instance.runtime;
    if (every !== undefined) {
      if (!session.isBusy) this.enqueue(session, undefined);
      session.timer = clock.setTimer(every, () => this.follow(session));
      return;
    }
    session.subscription = this.source.client.subscribe(on === undefined ? {} : { operations: [on] }).subscribe({
      next: ({ op, body }) => {
        if (op === (on ?? "replace")) this.enqueue(session, body);
        else if (on === undefined && op !== "gap") this.readSoon(session);
        else if (op === "gap") this.complain("it lost notifications");
      },
      // A service that has failed keeps its path, and may come back.
      error: (error: unknown) => {
        this.complain(messageOf(error));
        session.timer?.cancel();
        session.willRead = false;
        session.timer = clock.setTimer(RETRY_MS, () => this.follow(session));
      },
    });
  }

  private readSoon(session: Session): void {
    if (session.willRead) return;
    session.willRead = true;
    const { clock } = this.port.instance.runtime;
    const wait = session.readAt + READ_INTERVAL_MS - clock.elapsed();
    if (wait > 0) session.timer = clock.setTimer(wait, () => this.enqueue(session, READ_STATE));
    else this.enqueue(session, READ_STATE);
  }

  private enqueue(session: Session, value: unknown): void {
    const { length } = session.waiting;
    const isOneTooMany = length >= MAX_LARGE_WAITING && value !== READ_STATE && this.conversion.isLarge?.(value);
    if (length >= MAX_WAITING || isOneTooMany) {
      if (session.waiting.shift() === READ_STATE) session.willRead = false;
      this.complain("its conversion is too slow, and loses notifications");
    }
    session.waiting.push(value);
    if (!session.isBusy) void this.drain(session);
  }

  private async drain(session: Session): Promise<void> {
    session.isBusy = true;
    while (this.session === session && session.waiting.length > 0) {
      try {
        let value = session.waiting.shift();
        if (value === READ_STATE) {
          session.willRead = false;
          session.readAt = this.port.instance.runtime.clock.elapsed();
          value = await this.source.client.get();
        }
        const converted = this.conversion.convert(value, this.source);
        // Awaiting only a promise keeps a burst of notifications out of the queue.
        this.publish(session, converted instanceof Promise ? await converted : converted);
      } catch (error) {
        if (this.session === session) this.complain(messageOf(error));
      }
    }
    session.isBusy = false;
  }

  private publish(session: Session, converted: unknown): void {
    if (this.session !== session) return;
    const time = nanoseconds(this.port.instance.runtime.clock.now());
    const messages = [converted ?? []].flat().map((each): Parameters<Listener> => [this.type.encode(each), time]);
    if (this.conversion.on === undefined) session.latest = messages;
    for (const message of messages) for (const listener of this.listeners) listener(...message);
  }

  /** A conversion that fails usually fails for every message, so a reason is logged once. */
  private complain(reason: string): void {
    const { instance } = this.port;
    if (reason === this.complaint || instance.isStopping || instance.runtime.closing) return;
    this.complaint = reason;
    createLog(instance.runtime.host.log, instance.path).warning(`The topic ${this.topic} lacks messages: ${reason}`);
  }
}
