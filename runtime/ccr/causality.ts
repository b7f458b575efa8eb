/** A `Port<Error>` or a `Port<unknown>`. */
export interface ErrorPort {
  readonly post: (error: Error) => void;
}

interface Route {
  readonly errors: ErrorPort;
  /** The causality that was current when this one was created. The error's handler runs under the outer causality. */
  readonly outer: Causality;
}

/**
 * A `try` block for messages. What is posted or spawned under a causality carries it, and so does whatever those tasks
 * post or spawn. When such a task throws or rejects, the error is posted to the causality's port.
 *
 * It is current only until a task's first `await`. To post under it later, keep `Causality.current` and call `run`.
 */
export class Causality {
  private static readonly none = new Causality();
  /**
   * The causality of an outermost error handler. It has no ports, so that the handler's own error cannot loop back to
   * the same port.
   */
  private static readonly outermost = new Causality();
  private static running = Causality.none;
  private routes: readonly Route[];

  /** A thrown value that is no `Error` arrives as the `cause` of one. */
  constructor(errors: ErrorPort);
  /** @internal */
  constructor();
  constructor(errors?: ErrorPort) {
    this.routes = errors === undefined ? [] : [{ errors, outer: Causality.running.or(Causality.outermost) }];
  }

  /** The running code's causality. Outside of any, it is one that leaves errors to the queue. */
  static get current(): Causality {
    return Causality.running;
  }

  /** Calls `action` now, with this causality current. What `action` itself throws goes to the caller. */
  run<R>(action: () => R): R {
    const previous = Causality.running;
    Causality.running = this;
    try {
      return action();
    } finally {
      Causality.running = previous;
    }
  }

  /** @internal Returns this causality, or `fallback` if this is the empty causality. */
  or(fallback: Causality): Causality {
    return this === Causality.none ? fallback : this;
  }

  /** @internal Merges two causalities for a task that joins items of both. Each error port receives the error once. */
  and(other: Causality): Causality {
    if (other === this || other === Causality.none) return this;
    if (this === Causality.none) return other;
    const both = new Causality();
    both.routes = [...new Map([...this.routes, ...other.routes].map((route) => [route.errors, route])).values()];
    return both;
  }

  /**
   * @internal Posts the error and returns true if every port took it. If a port is full, the error goes to the outer
   * causality.
   */
  deliver(thrown: unknown): boolean {
    if (this.routes.length === 0) return false;
    const error = thrown instanceof Error ? thrown : new Error(describe(thrown), { cause: thrown });
    const taken = this.routes.map(({ errors, outer }) => {
      try {
        outer.run(() => errors.post(error));
        return true;
      } catch {
        return outer.deliver(error);
      }
    });
    return !taken.includes(false);
  }
}

const describe = (thrown: unknown): string =>
  typeof thrown === "string" ? thrown : "A task threw something that is not an Error; see the cause";
