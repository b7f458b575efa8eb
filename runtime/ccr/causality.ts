/** A `Port<Error>` or a `Port<unknown>`. */
export interface ErrorPort {
  readonly post: (error: Error) => void;
}

interface Route {
  readonly errors: ErrorPort;
  /** The causality that was current when this one was made. Whoever handles the error runs under it. */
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
  /** Marks errors that have no causality left, so that their handler's own error cannot land in the same port. */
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

  /** @internal This, unless it is no causality at all. */
  or(fallback: Causality): Causality {
    return this === Causality.none ? fallback : this;
  }

  /** @internal The causality of a task that joins items of both: each port hears of its error once. */
  and(other: Causality): Causality {
    if (other === this || other === Causality.none) return this;
    if (this === Causality.none) return other;
    const both = new Causality();
    both.routes = [...new Map([...this.routes, ...other.routes].map((route) => [route.errors, route])).values()];
    return both;
  }

  /** @internal Says whether every port took the error. A full one passes it outwards. */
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
