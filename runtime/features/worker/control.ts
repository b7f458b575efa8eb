/** The control commands between a node and its worker thread. They share a link with the service's own traffic. */
import { workerData, type MessagePort } from "node:worker_threads";
import { Call, type CallScope } from "../../dss/call/call.js";
import { refuseSubscription } from "../../dss/call/refusal.js";
import type { Target } from "../../dss/call/target.js";
import { asFault } from "../../dss/contract/fault.js";
import type { LogLevel } from "../../dss/service/log.js";
import type { CreateOptions } from "../../dss/service/service-types.js";
import { Destination, type Caller } from "../../link/caller.js";
import { untypedOperation } from "../../link/untyped.js";

/** The address of control commands. It is neither a path nor a URL, so no service can have it. */
export const CONTROL = "$control";

export interface WorkerData {
  readonly dsshostLink: MessagePort;
  /** A shared counter of the messages that the thread has read. The node can look at it while the thread is busy. */
  readonly messagesRead: Int32Array;
  /** A shared counter of the bytes in those messages. */
  readonly bytesRead: BigInt64Array;
  /** The counters of a `LogBacklog`. */
  readonly logCounters: Int32Array;
  readonly root: string;
  readonly seed: string;
  readonly requestTimeout: number;
  readonly origins: readonly string[];
}

/** A log entry. It bypasses the link's batching, so that it is sent even if the thread then blocks or dies. */
export interface LogMessage {
  readonly level: LogLevel;
  readonly source: string;
  readonly message: string;
  readonly stack: string | undefined;
}

/** The thread's view of its service's lock. Times are spans in milliseconds, since each thread has its own clock. */
export interface LockReport {
  readonly isHeld: boolean;
  readonly blocked?: { readonly reason: string; readonly forMs: number };
}

/** What the node asks of the worker. */
export interface WorkerCommands {
  start: {
    file: string;
    contractId: string;
    path: string;
    state: object;
    /** The state file's contents, set when a reload has handed over a newer `state`. */
    stored?: object;
    /** Where the node keeps the state, if it does. */
    location?: string;
    isShared?: boolean;
    partners: Record<string, string>;
    entity?: string;
  };
  /** The response is a `LockReport`. `timedOutAgo` says when a request last timed out on the node. */
  probe: { timedOutAgo?: number };
  /** With a `failure`, accepted requests are not finished. The response says why the last save failed, if it did. */
  stop: { timeout: number; save: boolean; failure?: string };
  /** Sent after `stop`. The response comes once the last notification has been sent. */
  flush: object;
  /** Sent after `stop`. The response holds the final state. */
  handOver: object;
}

/** What the worker asks of the node. */
export interface NodeCommands {
  /** A save failed in the thread, which has logged that. */
  saveRefused: { reason: string };
  save: { state: object };
  create: { contractId: string; options: CreateOptions };
  fail: { task: string; reason: string; stack?: string };
  /** Sent when the service's signal fires, ahead of all that its tasks send as they unwind. */
  interrupted: object;
  drop: object;
}

export const inServiceWorker = (workerData as Partial<WorkerData> | null)?.dsshostLink !== undefined;

export const stackOf = (error: unknown): string | undefined => (error instanceof Error ? error.stack : undefined);

export const errorWith = (message: string, stack: string | undefined): Error | undefined =>
  stack === undefined ? undefined : Object.assign(new Error(message), { stack });

export type SendCommand<Commands> = <Name extends keyof Commands & string>(
  name: Name,
  body: Commands[Name],
  parent?: Call,
  scope?: CallScope,
) => Promise<unknown>;

/**
 * Returns a function that sends commands. They have no timeout, since a start, a stop and a save each have their own.
 */
export function commandSender<Commands>(caller: Caller): SendCommand<Commands> {
  const destination = new Destination(caller.peer, CONTROL, undefined);
  return (name, body, parent, scope) =>
    new Promise((resolve, reject) => {
      const call = new Call(untypedOperation(name), resolve, reject);
      call.body = body;
      call.parent = parent;
      call.scope = scope;
      caller.context.watchdog.watch(call, Infinity);
      caller.send(call, destination);
    });
}

export function commandTarget<Commands>(handlers: {
  [Name in keyof Commands]: (body: Commands[Name], call: Call) => unknown;
}): Target {
  return {
    uri: CONTROL,
    send(call) {
      const name = call.operation.name as keyof Commands;
      new Promise((resolve) => resolve(handlers[name](call.body as Commands[keyof Commands], call))).then(
        (response) => call.succeed(response),
        (error: unknown) => call.fail(asFault(error)),
      );
    },
    subscribe: (_, sink) => refuseSubscription(sink, asFault("There is nothing to subscribe to")),
  };
}
