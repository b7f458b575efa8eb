import { equal } from "../../data/equal.js";
import { sizeOf } from "../../data/size.js";
import type { Facet } from "../contract/facet.js";
import { asFault, type Fault } from "../contract/fault.js";
import type { Shape } from "../contract/operation.js";
import type { Cause } from "./call.js";
import type { Subscription } from "./subscription.js";
import type { Published } from "./target.js";

/** Gives a private copy of the facet's state, narrowed to a key where the service does that. It may throw. */
export type ReadView = (facet: Facet, key: string | undefined) => unknown;

/**
 * Numbers a notification and offers it to subscribers. A delivery is created first and run later, since it may have to
 * wait for a save.
 */
export type Delivery = () => void;

/** The subscribers of one facet of a service. */
export class Publisher {
  readonly subscriptions = new Set<Subscription>();
  /** The sequence number of the latest notification. */
  seq = 0;
  /** The state that subscribers were last sent, while no notification has followed it. */
  private lastView: unknown = undefined;

  constructor(
    readonly facet: Facet,
    private readonly readView: ReadView,
  ) {}

  /** Prepares the delivery of one change. Returns undefined if the facet's contract has no such operation. */
  change(name: string, body: unknown, key: string | undefined, cause: Cause | undefined): Delivery | undefined {
    const operation = this.facet.operations.get(name);
    if (operation === undefined) return undefined;
    this.lastView = undefined;
    return () => {
      const change = this.publish(operation.name, body, operation.request, ++this.seq, cause);
      for (const subscription of this.subscriptions) {
        if (key === undefined || subscription.key === undefined || subscription.key === key) subscription.offer(change);
      }
    };
  }

  /** A view that cannot be read ends the subscriptions that need it, and troubles nobody else. */
  wholeState(cause: Cause | undefined): Delivery {
    const views = new Map<string | undefined, unknown>();
    const faults = new Map<string | undefined, Fault>();
    for (const { key } of this.subscriptions) {
      try {
        if (!views.has(key) && !faults.has(key)) views.set(key, this.readView(this.facet, key));
      } catch (error) {
        faults.set(key, asFault(error));
      }
    }
    this.lastView = views.get(undefined);
    return () => {
      const seq = ++this.seq;
      const changes = new Map([...views].map(([key, view]) => [key, this.replace(view, seq, cause)]));
      for (const subscription of this.subscriptions) {
        const change = changes.get(subscription.key);
        const fault = faults.get(subscription.key);
        if (change !== undefined) subscription.offer(change);
        else if (fault !== undefined && subscription.wants("replace")) subscription.end(seq, fault);
      }
    };
  }

  wholeStateIfChanged(cause: Cause | undefined): Delivery | undefined {
    const previous = this.lastView;
    const delivery = this.wholeState(cause);
    const known = previous !== undefined && this.lastView !== undefined;
    return known && equal(this.facet.state.type, previous, this.lastView) ? undefined : delivery;
  }

  snapshot(subscription: Subscription): Delivery {
    const view = this.readView(this.facet, subscription.key);
    if (this.subscriptions.size === 1) this.lastView = subscription.key === undefined ? view : undefined;
    // The state may have changed in silence, and then the subscribers hold different ones.
    else if (this.lastView !== undefined && subscription.key === undefined) {
      if (!equal(this.facet.state.type, this.lastView, view)) this.lastView = undefined;
    }
    return () => subscription.begin(this.replace(view, this.seq));
  }

  end(subscriptions: Iterable<Subscription>, fault?: Fault): void {
    for (const subscription of subscriptions) subscription.end(this.seq, fault);
  }

  private replace(view: unknown, seq: number, cause?: Cause): Published {
    return this.publish("replace", view, this.facet.state, seq, cause);
  }

  private publish(op: string, body: unknown, shape: Shape, seq: number, cause: Cause | undefined): Published {
    return { op, body, seq, shape, size: sizeOf(shape.type, body), cause };
  }
}
