/** The events of a node's event stream. Their objects are live, so a listener must copy what it keeps. */
import type { Call, Cause } from "../call/call.js";
import type { SubscriptionInfo } from "../call/notifications.js";
import type { Target } from "../call/target.js";
import type { Fault } from "../contract/fault.js";
import type { Shape } from "../contract/operation.js";
import type { Instance } from "./instance.js";

/** Something that a service waits for, other than a message. */
export interface Wait {
  readonly kind:
    "sleep" | "after" | "every" | "timeout" | "startTimeout" | "lockTimeout" | "retry" | "io" | "save" | "create";
  /** The requested delay. For `every`, the period. */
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
  /** "answered" and "faulted" are emitted only for a call whose "queued" event was emitted. */
  | { readonly type: "answered"; readonly response: unknown }
  | { readonly type: "faulted"; readonly fault: Fault }
  /** An action has reported its progress. */
  | { readonly type: "reported"; readonly report: unknown }
  /** The call was rejected without being queued. */
  | { readonly type: "refused"; readonly fault: Fault }
);

/** A request as its sender sees it. Without an instance, the sender is the program that embeds the node. */
export type SenderEvent = { readonly instance: Instance | undefined; readonly call: Call } & (
  | { readonly type: "sent"; readonly target: Target; readonly task: Call | undefined }
  | { readonly type: "progressed"; readonly report: unknown }
  | { readonly type: "heard"; readonly response?: unknown; readonly fault?: Fault }
);

export interface Change {
  readonly op: string;
  readonly body: unknown;
  readonly shape: Shape;
}

/** Every other interaction between a service and its environment. */
export type ServiceEvent = { readonly instance: Instance } & (
  | { readonly type: "created" }
  /** The service has its state and partners, and its own code is about to run. Emitted again after each restart. */
  | { readonly type: "prepared" }
  | { readonly type: "stopping"; readonly failure: Fault | undefined }
  /** A stop has waited for the accepted requests, or has given up waiting for them or for the `stop` hook. */
  | { readonly type: "drained"; readonly inTime: boolean }
  /** Emitted whether or not the service has subscribers. Without `change`, the whole state was announced. */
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
  /** After a "create" wait, `path` is the path of the new service. */
  | { readonly type: "woken"; readonly wait: Wait; readonly path?: string; readonly fault?: Fault }
  | { readonly type: "read"; readonly reading: Reading; readonly value: number }
  /** A task of an arbiter that the service activated is about to run. */
  | { readonly type: "turn" }
);

export type NodeEvent = TaskEvent | SenderEvent | ServiceEvent;
