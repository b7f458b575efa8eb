/** The one stream that feeds every observer of a node. While nobody listens, an event costs one test of `active`. */
import type { Dispatcher, TaskSource } from "../../ccr/dispatcher.js";
import { Fifo } from "../../ccr/fifo.js";
import type { Call, Cause } from "../call/call.js";
import type { Reader, SubscriptionInfo } from "../call/notifications.js";
import type { Feed, Published, Target } from "../call/target.js";
import type { Change, NodeEvent } from "./event-types.js";
import type { Instance } from "./instance.js";

/** Runs inline, in the middle of the runtime's work, so it only takes notes. */
export type EventListener = (event: NodeEvent) => void;

/** A tick that a microtask asks for comes when no microtask is left. */
const whenQuiet = (resume: () => void): void => void Promise.resolve().then(() => process.nextTick(resume));

export class EventStream {
  /** Test this before making an event. */
  active = false;
  /** What the notification that is being delivered came from. A task that is queued meanwhile is its effect. */
  delivering: Cause | undefined = undefined;
  /** Runs each task in the context of its span. It counts only while somebody listens. */
  enclose: ((call: Call, run: () => void) => void) | undefined = undefined;
  private readonly listeners = new Set<EventListener>();
  private readonly stepwise = new Set<EventListener>();
  private readonly arrivals = new Fifo<() => void>();
  private readonly stepQueue: TaskSource = {
    scheduled: false,
    runNext: () => (this.arrivals.shift()!(), this.arrivals.length > 0),
  };

  /** A listener that throws is reported and removed, since watching must never break what is watched. */
  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly onBrokenListener: (error: unknown) => void,
  ) {}

  /**
   * Returns how to stop. While a `stepwise` listener is there, all that one task, answer or notification sets going
   * runs before the next is let in. The order of the events is then the whole truth about the order of the code.
   */
  listen(listener: EventListener, { stepwise = false } = {}): () => void {
    this.listeners.add(listener);
    if (stepwise) this.stepwise.add(listener);
    this.update();
    return () => this.remove(listener);
  }

  emit(event: NodeEvent): void {
    for (const listener of this.listeners) {
      try {
        listener(event);
      } catch (error) {
        this.remove(listener);
        this.onBrokenListener(error);
      }
    }
  }

  /** Lets something in to a service: at once, or as a step of its own. `arrive` must not throw. */
  deliver(arrive: () => void): void {
    if (this.stepwise.size === 0 && this.arrivals.length === 0) return arrive();
    this.arrivals.push(arrive);
    this.dispatcher.schedule(this.stepQueue);
  }

  /** Tells of a call that has just been queued, and later of its outcome. */
  follow(instance: Instance, call: Call): void {
    const { onResponse, onFault } = call;
    call.onResponse = (response) => {
      this.emit({ type: "answered", instance, call, response });
      onResponse(response);
    };
    call.onFault = (fault) => {
      this.emit({ type: "faulted", instance, call, fault });
      onFault(fault);
    };
    this.emit({ type: "queued", instance, call });
  }

  /** Tells of a call that has been admitted, and runs it. */
  run(instance: Instance, call: Call): void {
    this.emit({ type: "began", instance, call });
    if (this.enclose === undefined) instance.run(call);
    else this.enclose(call, () => instance.run(call));
  }

  /** Tells of a change, or without one of the whole state, just before the subscribers are told. */
  announce(instance: Instance, cause: Call | undefined, change?: Change): void {
    if (instance.announcer !== undefined) instance.announcer.cause = cause;
    this.emit({ type: "announced", instance, cause, change });
  }

  /** A target that tells of each call that is sent to it, and later of what its sender hears. */
  tap(instance: Instance | undefined, target: Target, task: Call | undefined): Pick<Target, "send"> {
    return { send: (call) => (this.followSent(instance, call, target, task), target.send(call)) };
  }

  private followSent(instance: Instance | undefined, call: Call, target: Target, task: Call | undefined): void {
    const { onResponse, onFault } = call;
    call.onResponse = (response) =>
      this.deliver(() => (this.emit({ type: "heard", instance, call, response }), onResponse(response)));
    call.onFault = (fault) => this.deliver(() => (this.emit({ type: "heard", instance, call, fault }), onFault(fault)));
    this.emit({ type: "sent", instance, call, target, task });
  }

  /** Opens a service's subscription. It outlasts listeners, so it is followed whether or not there is one now. */
  followSubscription<T>(
    instance: Instance,
    subscriptionInfo: SubscriptionInfo,
    reader: Reader<T>,
    open: (reader: Reader<T>) => Feed,
  ): Feed {
    let isOpen = true;
    const tell: Reader<T>["next"] = (notification, from) => {
      const { op, body, seq } = notification as Pick<Published, "op" | "body" | "seq">;
      this.emit({ type: "notified", instance, subscriptionInfo, op, body, seq, shape: from.shape, cause: from.cause });
      this.delivering = from.cause;
      const wantsMore = reader.next(notification, from);
      this.delivering = undefined;
      return wantsMore;
    };
    if (this.active) this.emit({ type: "subscribed", instance, subscriptionInfo });
    const feed = open({
      next: (notification, from) => {
        if (!this.active) return reader.next(notification, from);
        // A link hands over all that one read brought, where a local publisher takes a turn for each.
        if (!from.isRemote || this.stepwise.size === 0) return tell(notification, from);
        this.deliver(() => void (isOpen && tell(notification, from) && feed.resume()));
        return false;
      },
      end: (fault) =>
        this.deliver(() => {
          if (!isOpen) return;
          isOpen = false;
          if (this.active) this.emit({ type: "ended", instance, subscriptionInfo, fault });
          reader.end(fault);
        }),
    });
    return {
      resume: () => feed.resume(),
      close: () => {
        if (isOpen && this.active) this.emit({ type: "unsubscribed", instance, subscriptionInfo });
        isOpen = false;
        feed.close();
      },
    };
  }

  private remove(listener: EventListener): void {
    this.listeners.delete(listener);
    this.stepwise.delete(listener);
    this.update();
  }

  private update(): void {
    this.active = this.listeners.size > 0;
    this.dispatcher.pause = this.stepwise.size > 0 ? whenQuiet : undefined;
  }
}
