import { AsyncVariable } from "./async-variable.js";
import { checkFunction, checkHasMethod } from "./checks.js";

/** A `Port<Error>` or a `Port<unknown>`. */
export interface ErrorPort {
  /** Gets each error that a task under the causality throws. */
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
 * It lasts across a task's `await`s. In a browser it ends at the first: keep `Causality.current` there, and call `run`.
 */
export class Causality {
  /** @internal The empty causality. */
  static readonly none = new Causality();
  /**
   * The causality of an outermost error handler. It has no ports, so that the handler's own error cannot loop back to
   * the same port.
   */
  private static readonly outermost = new Causality();
  private static readonly running = new AsyncVariable(Causality.none);
  private routes: readonly Route[];

  /** A thrown value that is no `Error` arrives as the `cause` of one. */
  constructor(errors: ErrorPort);
  /** @internal */
  constructor();
  constructor(errors?: ErrorPort) {
    this.routes = [];
    if (errors === undefined) return;
    checkHasMethod("The argument of a Causality", "a Port for its errors", errors, "post");
    const route = { errors, outer: Causality.current.or(Causality.outermost) };
    this.routes = [route];
    Causality.running.trackWhileAlive(route);
  }

  /** The running code's causality. Outside of any, it is one that leaves errors to the queue. */
  static get current(): Causality {
    return Causality.running.value;
  }

  /** @internal Whether the running code has a causality. */
  static get isActive(): boolean {
    return Causality.running.value !== Causality.none;
  }

  /** Calls `action` now, with this causality current. What `action` itself throws goes to the caller. */
  run<R>(action: () => R): R {
    checkFunction("The argument of a causality's run", action);
    return Causality.running.run(this, action);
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
