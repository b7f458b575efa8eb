/** What a node and its worker thread say to each other besides the service's own traffic. It rides on their link. */
import { workerData, type MessagePort } from "node:worker_threads";
import { Call } from "../../dss/call/call.js";
import { refuseSubscription } from "../../dss/call/refusal.js";
import type { Target } from "../../dss/call/target.js";
import { asFault } from "../../dss/contract/fault.js";
import type { LogLevel } from "../../dss/service/log.js";
import type { CreateOptions } from "../../dss/service/service-types.js";
import { Destination, type Caller } from "../../link/caller.js";
import { untypedOperation } from "../../link/untyped.js";

/** An address that is neither a path nor a URL. */
export const CONTROL = "$control";

export interface WorkerData {
  readonly dsshostLink: MessagePort;
  readonly root: string;
  readonly seed: string;
  readonly requestTimeout: number;
  readonly origins: readonly string[];
}

/** Posted beside the link, so that it leaves at once even if the thread then computes or dies. */
export interface LogMessage {
  readonly level: LogLevel;
  readonly source: string;
  readonly message: string;
  readonly stack: string | undefined;
}

/** What the node asks of the worker. */
export interface WorkerOrders {
  start: {
    file: string;
    contractId: string;
    path: string;
    state: object;
    /** What the state file has, where a reload has handed over a newer state. */
    stored?: object;
    /** Where the node keeps the state, if it does. */
    location?: string;
    isShared?: boolean;
    partners: Record<string, string>;
    entity?: string;
  };
  /** It is answered with why the last save failed, if it did. */
  stop: { timeout: number; save: boolean };
  /** After `stop`. It is answered when the last notification has been sent. */
  flush: object;
  /** After `stop`. It is answered with the last state. */
  handOver: object;
}

/** What the worker asks of the node. */
export interface NodeOrders {
  save: { state: object };
  create: { contractId: string; options: CreateOptions };
  fail: { task: string; reason: string; stack?: string };
  drop: object;
}

export const inServiceWorker = (workerData as Partial<WorkerData> | null)?.dsshostLink !== undefined;

export const stackOf = (error: unknown): string | undefined => (error instanceof Error ? error.stack : undefined);

export const errorWith = (message: string, stack: string | undefined): Error | undefined =>
  stack === undefined ? undefined : Object.assign(new Error(message), { stack });

export type Order<Orders> = <Name extends keyof Orders & string>(
  name: Name,
  body: Orders[Name],
  parent?: Call,
) => Promise<unknown>;

/** Orders have no deadline of their own: a start, a stop and a save each have one already. */
export function orderer<Orders>(caller: Caller): Order<Orders> {
  const destination = new Destination(caller.peer, CONTROL, undefined);
  return (name, body, parent) =>
    new Promise((resolve, reject) => {
      const call = new Call(untypedOperation(name), resolve, reject);
      call.body = body;
      call.parent = parent;
      caller.context.watchdog.watch(call, Infinity);
      caller.send(call, destination);
    });
}

export function obeying<Orders>(handlers: {
  [Name in keyof Orders]: (body: Orders[Name], call: Call) => unknown;
}): Target {
  return {
    uri: CONTROL,
    send(call) {
      const name = call.operation.name as keyof Orders;
      new Promise((resolve) => resolve(handlers[name](call.body as Orders[keyof Orders], call))).then(
        (response) => call.succeed(response),
        (error: unknown) => call.fail(asFault(error)),
      );
    },
    subscribe: (_, sink) => refuseSubscription(sink, asFault("There is nothing to subscribe to")),
  };
}
