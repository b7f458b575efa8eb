import { conform } from "../../data/conform.js";
import { adopt } from "../../data/msgpack/fit.js";
import type { Notifications, SubscribeOptions } from "../contract/client-types.js";
import { asFault, type Fault } from "../contract/fault.js";
import type { Operation, Shape } from "../contract/operation.js";
import type { Cause } from "./call.js";
import { Observable } from "./rx.js";
import { GAP } from "./subscription.js";
import type { Feed, Published, Target } from "./target.js";

/** A subscription that a service has made. */
export interface SubscriptionInfo {
  readonly target: Target;
  readonly options: SubscribeOptions;
  readonly operations: ReadonlyMap<string, Operation>;
}

/** What observers want to know of a notification besides its content. */
export interface NotificationMeta {
  readonly shape: Shape;
  readonly cause: Cause | undefined;
  readonly isRemote: boolean;
}

export interface Reader<T> {
  /** Returns false to pause the feed. */
  next(notification: T, from: NotificationMeta): boolean;
  end(fault?: Fault): void;
  /** Called in place of `end` when the subscribing service ends. Without it, the reader gets an orderly end. */
  cancel?(reason: Fault): void;
}

export interface Subscriber {
  /** The path of the subscribing service. */
  readonly path?: string;
  /** Opens the subscription so that it ends with the service, and is reported to the node's event stream. */
  follow?<T>(info: SubscriptionInfo, reader: Reader<T>, open: (reader: Reader<T>) => Feed): Feed;
}

/** A subscription from the client's side. Readers that can pause, such as `for await`, leave the backlog bounded. */
export class NotificationStream<T> extends Observable<T> implements Notifications<T> {
  constructor(
    private readonly target: Target,
    /** Undefined for a subscriber at the far end of a link who has no contract. */
    private readonly operations: ReadonlyMap<string, Operation> | undefined,
    private readonly options: SubscribeOptions,
    private readonly subscriber?: Subscriber,
  ) {
    super((subscriber) => {
      const feed = this.open({
        next(notification) {
          subscriber.next(notification);
          return true;
        },
        end: (fault) => (fault === undefined ? subscriber.complete() : subscriber.error(fault)),
      });
      return () => feed.close();
    });
  }

  open(reader: Reader<T>): Feed {
    const { subscriber, target, options, operations } = this;
    if (subscriber?.follow === undefined || operations === undefined) return this.connect(reader);
    return subscriber.follow({ target, options, operations }, reader, (follower) => this.connect(follower));
  }

  private connect(reader: Reader<T>): Feed {
    const feed: Feed = this.target.subscribe(this.options, {
      subscriber: this.subscriber?.path,
      next: (published) => {
        let notification: T | undefined;
        try {
          notification = this.receive(published);
        } catch (error) {
          feed.close();
          reader.end(asFault(error));
          return false;
        }
        if (notification === undefined) return true;
        const { op, cause, decoded } = published;
        return reader.next(notification, { shape: this.shapeOf(op) ?? published.shape, cause, isRemote: !!decoded });
      },
      end: (fault) => reader.end(fault),
    });
    return feed;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    const { buffer, feed } = this.openPaused();
    return {
      next: () => buffer.take(),
      // This is not a generator, which would queue `return` behind a pending `next` and so could not be stopped while
      // the service is quiet.
      return: () => {
        feed.close();
        buffer.end();
        return Promise.resolve({ done: true, value: undefined });
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  private openPaused(): { buffer: IteratorBuffer<T>; feed: Feed } {
    const buffer = new IteratorBuffer<T>(() => feed.resume());
    const feed: Feed = this.open(buffer);
    return { buffer, feed };
  }

  private shapeOf(op: string): Shape | undefined {
    return op === "gap" ? GAP : this.operations?.get(op)?.request;
  }

  /**
   * Copies a notification into the subscriber's version of the contract. Returns undefined for an operation that this
   * version lacks.
   */
  private receive({ op, body, seq, shape, decoded }: Published): T | undefined {
    if (this.operations === undefined) return { op, body, seq } as T;
    const expected = this.shapeOf(op);
    if (expected === undefined) return undefined;
    if (decoded) return { op, body: adopt(expected.type, body), seq } as T;
    return { op, body: expected.type === shape.type ? shape.copy(body) : conform(expected.type, body), seq } as T;
  }
}

/** Passes notifications to `for await`, holding at most one that has not been asked for. */
class IteratorBuffer<T> implements Reader<T> {
  private readonly takers: ((result: IteratorResult<T> | Promise<never>) => void)[] = [];
  private held: T | undefined = undefined;
  private ended = false;
  private fault: Fault | undefined = undefined;

  constructor(private readonly resume: () => void) {}

  next(value: T): boolean {
    const taker = this.takers.shift();
    if (taker === undefined) this.held = value;
    else taker({ value });
    return taker !== undefined;
  }

  end(fault?: Fault): void {
    this.ended = true;
    this.fault = fault;
    for (const taker of this.takers.splice(0)) taker(this.ending());
  }

  cancel(reason: Fault): void {
    this.held = undefined;
    this.end(reason);
  }

  take(): Promise<IteratorResult<T>> {
    const value = this.held;
    if (value === undefined) {
      return new Promise((resolve) => (this.ended ? resolve(this.ending()) : this.takers.push(resolve)));
    }
    this.held = undefined;
    this.resume();
    return Promise.resolve({ value });
  }

  private ending(): IteratorResult<T> | Promise<never> {
    return this.fault === undefined ? { done: true, value: undefined } : Promise.reject(this.fault);
  }
}
