/** The seam between clients and wherever their service runs: this node, a worker, another node. */
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Fault } from "../contract/fault.js";
import type { Operation, Shape } from "../contract/operation.js";
import type { Call, Cause } from "./call.js";

/** One notification. All of its subscribers get the same object, so none may change its body. */
export interface Published {
  readonly op: string;
  readonly body: unknown;
  readonly seq: number;
  readonly shape: Shape;
  /** Roughly how many bytes the body takes. */
  readonly size: number;
  /** It came over a link: the body is this subscriber's own, and has not been fitted to any type. */
  readonly decoded?: true;
  /** The body as links send it. Not in a WeakMap, whose values outlive quick collections: that is dear for images. */
  encoded?: readonly Uint8Array[];
  /** The task that announced it, while somebody listens to the node's events. */
  readonly cause?: Cause | undefined;
}

export interface NotificationSink {
  /** Who listens, for diagnostics: a service's path, or a peer's address. */
  readonly subscriber?: string | undefined;
  /** Returns false to hear nothing more until the feed is resumed. Must not throw. */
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
  /** Takes a watched call whose body is valid and the callee's to keep, and sees to it that the call settles. */
  send(call: Call): void;
  /** Tries the express lane for an unchecked body. Undefined if the request must go by `send`. */
  tryFastPath?(operation: Operation, body: unknown, parent: Call | undefined): Promise<unknown> | undefined;
  /** Never calls the sink inline. */
  subscribe(options: SubscribeOptions, sink: NotificationSink): Feed;
}
