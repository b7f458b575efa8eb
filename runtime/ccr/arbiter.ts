import { Activation, type Branch } from "./activation.js";
import { Causality } from "./causality.js";
import { checkHasMethod, checkQueue } from "./checks.js";
import type { Cancellable } from "./clock.js";
import { defaultQueue, DispatcherQueue } from "./queue.js";

/** Says which items to wait for and what to do with them. It does nothing until it is activated. */
export interface Arbiter {
  /** Handlers run on `queue`. Cancelling takes nothing: items whose handler has not started stay in their ports. */
  activate(queue?: DispatcherQueue): Cancellable;
}

/** Where an awaited arbiter runs its handler, and how to give up the wait. */
export interface WaitOptions {
  /** Where the handler runs, and whose clock times it. */
  queue?: DispatcherQueue;
  /** Aborting rejects with the signal's reason and takes nothing. Once the last handler has started, it is too late. */
  signal?: AbortSignal;
}

/** Awaiting an arbiter activates it, on the default queue, and gives the outcome of the handler that ends it. */
export abstract class AwaitableArbiter<out R> implements Arbiter, PromiseLike<R> {
  // Captured at construction, because `await` calls `then` from a later microtask, when in a browser the task's
  // causality is no longer current.
  private readonly builtUnder = Causality.current;

  activate(queue: DispatcherQueue = defaultQueue): Cancellable {
    checkQueue("The argument of activate", queue);
    const activation = new Activation(queue);
    this.start(activation);
    return activation;
  }

  /** Activates the arbiter now. Its last handler's error rejects the promise and is reported nowhere else. */
  async wait(options: WaitOptions = {}): Promise<R> {
    // Either would pass for empty options, and the wait would be on the real clock or could not be aborted.
    if (typeof options !== "object" || options instanceof DispatcherQueue || options instanceof AbortSignal) {
      throw new TypeError("The argument of wait must be an object of options: { queue, signal }");
    }
    const { queue = defaultQueue, signal } = options;
    checkQueue("The queue of wait", queue);
    if (signal) checkHasMethod("The signal of wait", "an AbortSignal", signal, "throwIfAborted");
    signal?.throwIfAborted();
    let activation: Activation | undefined;
    const abort = (): void => activation?.abort(signal?.reason);
    signal?.addEventListener("abort", abort);
    try {
      return await new Promise<R>((resolve, reject) => {
        this.start((activation = new Activation(queue, { resolve, reject })));
      });
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  then<A = R, B = never>(
    onResult?: ((result: R) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.builtUnder.run(() => this.wait()).then(onResult, onError);
  }

  /** @internal */
  protected abstract start(activation: Activation): void;
}

/** Runs one handler, once for each activation. */
export class OneShot<out R> extends AwaitableArbiter<R> {
  /** False, since the arbiter fires once for each activation. */
  readonly persistent = false;
  /** @internal */
  readonly branches: readonly Branch[];

  /** @internal */
  constructor(branches: readonly Branch[]) {
    super();
    this.branches = branches;
  }

  /** @internal */
  protected start(activation: Activation): void {
    activation.add([{ branches: this.branches, persistent: false, final: true, exclusive: false }]);
  }
}

/** Runs its handler for every match until it is cancelled. Outside an interleave, asynchronous calls overlap. */
export class Persistent extends AwaitableArbiter<never> {
  /** True, since the arbiter stays active after it fires. */
  readonly persistent = true;
  /** @internal */
  readonly branches: readonly Branch[];

  /** @internal */
  constructor(branches: readonly Branch[]) {
    super();
    this.branches = branches;
  }

  /** @internal */
  protected start(activation: Activation): void {
    activation.add([{ branches: this.branches, persistent: true, final: false, exclusive: false }]);
  }
}

/** A one-shot arbiter that takes items, and so can be repeated. */
export class Receiver<out R> extends OneShot<R> {
  /** @internal */
  takesNothing = false;

  /** The persistent form of this receiver. */
  repeat(): Persistent {
    if (this.takesNothing) throw new RangeError("A receiver of no items cannot repeat: it would run without end");
    return new Persistent(this.branches);
  }
}

/** The result of whichever of the arbiters `A` runs. */
export type ResultOf<A> = A extends OneShot<infer R> ? R : never;

/**
 * Runs exactly one of the branches: the one whose items were complete first, or of two that need the same item, the one
 * listed first. The others take nothing, and their timeouts are stopped.
 */
export function choice<A extends readonly OneShot<unknown>[]>(...branches: A): OneShot<ResultOf<A[number]>> {
  if (branches.length === 0) throw new RangeError("A choice needs at least one branch, or it would wait for ever");
  return new OneShot(branches.flatMap((branch) => oneShotBranches(branch, "A branch of a choice")));
}

/** @internal */
export function oneShotBranches(arbiter: OneShot<unknown>, what: string): readonly Branch[] {
  if (arbiter instanceof OneShot) return arbiter.branches;
  throw new TypeError(`${what} must be a one-shot arbiter, such as receive(port, handler) without repeat()`);
}
