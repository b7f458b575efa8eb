/** `self.activate` and `self.wait`: arbiters that run on the node's clock and end with their incarnation. */
import { OneShot, type Arbiter } from "../../../ccr/arbiter.js";
import { checkArgument, checkHasMethod } from "../../../ccr/checks.js";
import type { Cancellable } from "../../../ccr/clock.js";
import { DispatcherQueue, QueueClosedError } from "../../../ccr/queue.js";
import type { ActivateOptions } from "../../service/service-types.js";
import type { Incarnation } from "../incarnation.js";
import { LockedQueue } from "./locked-queue.js";

type Behavior = ActivateOptions["behavior"];

const queues = new WeakMap<Incarnation, Map<Behavior, DispatcherQueue>>();

function createQueue(incarnation: Incarnation, behavior: Behavior): DispatcherQueue {
  const { instance } = incarnation;
  const onError = (error: unknown): void => instance.fail(incarnation, "activate", error);
  const queue =
    behavior === undefined
      ? new DispatcherQueue({ dispatcher: instance.environment.createDispatcher(), name: instance.path, onError })
      : new LockedQueue(incarnation, behavior, onError);
  incarnation.own({ cancel: () => queue.close() });
  return queue;
}

/** An incarnation has one queue for each behaviour, and one outside the lock. */
function queueOf(incarnation: Incarnation, behavior: Behavior): DispatcherQueue {
  let own = queues.get(incarnation);
  if (own === undefined) queues.set(incarnation, (own = new Map<Behavior, DispatcherQueue>()));
  if (!own.has(behavior)) own.set(behavior, createQueue(incarnation, behavior));
  return own.get(behavior)!;
}

export function activate(incarnation: Incarnation, arbiter: Arbiter, options: ActivateOptions = {}): Cancellable {
  checkHasMethod("The argument of self.activate", "an arbiter, such as receive(port, handler)", arbiter, "activate");
  const fits = typeof options === "object" && Object.keys(options).every((key) => key === "behavior");
  checkArgument(fits, "The options of self.activate", "{ behavior }", options);
  const { behavior } = options;
  const isKnown = behavior === undefined || behavior === "exclusive" || behavior === "concurrent";
  checkArgument(isKnown, "The behavior of self.activate", '"exclusive" or "concurrent"', behavior);
  if (incarnation.ended !== undefined) return { cancel() {} };
  return arbiter.activate(queueOf(incarnation, behavior));
}

export async function wait<R>(incarnation: Incarnation, arbiter: OneShot<R>, signal: AbortSignal): Promise<R> {
  const expected = "a one-shot arbiter, such as receive(port) without repeat()";
  checkArgument(arbiter instanceof OneShot, "The argument of self.wait", expected, arbiter);
  if (incarnation.ended !== undefined) {
    if (incarnation.mayRefuse()) throw incarnation.ended;
    return new Promise<never>(() => {});
  }
  try {
    return await arbiter.wait({ queue: queueOf(incarnation, undefined), signal });
  } catch (error) {
    throw error instanceof QueueClosedError ? (incarnation.ended ?? error) : error;
  }
}
