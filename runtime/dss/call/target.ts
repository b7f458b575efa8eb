/** The seam between clients and wherever their service runs: this node, a worker, another node. */
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Fault } from "../contract/fault.js";
import type { Operation, Shape } from "../contract/operation.js";
import type { Call, CallScope, Cause } from "./call.js";

/** One notification. All of its subscribers get the same object, so none may change its body. */
export interface Published {
  readonly op: string;
  readonly body: unknown;
  readonly seq: number;
  readonly shape: Shape;
  /** Roughly how many bytes the body takes. */
  readonly size: number;
  /**
   * Set if the notification came over a link. The body is then this subscriber's own, and has not been converted to any
   * type.
   */
  readonly decoded?: true;
  /**
   * The cached wire encoding of the body. A WeakMap's values would survive minor garbage collections, which is costly
   * for images.
   */
  encoded?: readonly Uint8Array[];
  /** The task that published the notification. Set only while the event stream has listeners. */
  readonly cause?: Cause | undefined;
}

export interface NotificationSink {
  /** Who listens, for diagnostics: a service's path, or a peer's address. */
  readonly subscriber?: string | undefined;
  /** Returns false to pause the feed until it is resumed. Must not throw. */
  next(notification: Published): boolean;
  /** Called at most once, and not after the feed was closed. Without a fault it is an orderly end. */
  end(fault?: Fault): void;
}

export interface Feed {
  resume(): void;
  close(): void;
}

export interface Target {
  readonly uri: string;
  /**
   * Takes a call and ensures that it settles. The watchdog must already track the call, and the body must be a
   * validated private copy.
   */
  send(call: Call): void;
  /**
   * Tries the fast path with a body that is not validated yet. Returns undefined if the request must go through `send`.
   */
  tryFastPath?(operation: Operation, body: unknown, parent?: Call, scope?: CallScope): Promise<unknown> | undefined;
  /** Never calls the sink inline. */
  subscribe(options: SubscribeOptions, sink: NotificationSink): Feed;
}
