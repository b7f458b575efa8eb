/** What a node's event stream tells. The objects in an event are live: a listener copies what it keeps. */
import type { Call, Cause } from "../call/call.js";
import type { SubscriptionInfo } from "../call/notifications.js";
import type { Target } from "../call/target.js";
import type { Fault } from "../contract/fault.js";
import type { Shape } from "../contract/operation.js";
import type { Instance } from "./instance.js";

/** Something that a service waits for, other than a message. */
export interface Wait {
  readonly kind: "sleep" | "after" | "every" | "timeout" | "startTimeout" | "io" | "save" | "create";
  /** What the service asked for. For `every`, the period. */
  readonly ms?: number;
  readonly contract?: string;
}

export type Reading = "now" | "elapsed" | "hasSubscribers";

/** A step of a request at its service, or of a task of the service's own. */
export type TaskEvent = { readonly instance: Instance; readonly call: Call } & (
  | { readonly type: "queued" }
  | { readonly type: "began" }
  /** The handler has finished, or has deferred its answer. */
  | { readonly type: "released" }
  /** Only for a call whose "queued" was heard. So is "faulted". */
  | { readonly type: "answered"; readonly response: unknown }
  | { readonly type: "faulted"; readonly fault: Fault }
  /** It was never queued. */
  | { readonly type: "refused"; readonly fault: Fault }
);

/** A request as its sender sees it. Without an instance, that is the program around the node. */
export type SenderEvent = { readonly instance: Instance | undefined; readonly call: Call } & (
  | { readonly type: "sent"; readonly target: Target; readonly task: Call | undefined }
  | { readonly type: "heard"; readonly response?: unknown; readonly fault?: Fault }
);

export interface Change {
  readonly op: string;
  readonly body: unknown;
  readonly shape: Shape;
}

/** All else that passes between a service and its surroundings. */
export type ServiceEvent = { readonly instance: Instance } & (
  | { readonly type: "created" }
  /** It has its state and its partners, and its own code is about to run. Again after each restart. */
  | { readonly type: "prepared" }
  | { readonly type: "stopping"; readonly failure: Fault | undefined }
  /** A stop has waited for the accepted requests, or has given up waiting for them or for the `stop` hook. */
  | { readonly type: "drained"; readonly inTime: boolean }
  /** Whether or not it has subscribers. Without a change, it is the whole state. */
  | { readonly type: "announced"; readonly cause: Call | undefined; readonly change?: Change }
  | { readonly type: "subscribed" | "unsubscribed"; readonly subscriptionInfo: SubscriptionInfo }
  | ({
      readonly type: "notified";
      readonly subscriptionInfo: SubscriptionInfo;
      readonly seq: number;
      readonly cause: Cause | undefined;
    } & Change)
  | { readonly type: "ended"; readonly subscriptionInfo: SubscriptionInfo; readonly fault: Fault | undefined }
  | { readonly type: "waiting" | "cancelled"; readonly wait: Wait }
  /** `path` is that of a service that it created. */
  | { readonly type: "woken"; readonly wait: Wait; readonly path?: string; readonly fault?: Fault }
  | { readonly type: "read"; readonly reading: Reading; readonly value: number }
  /** A task of an arbiter that it activated is about to run. */
  | { readonly type: "turn" }
);

export type NodeEvent = TaskEvent | SenderEvent | ServiceEvent;
