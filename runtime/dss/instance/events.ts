/** The one stream that feeds every observer of a node. While nobody listens, an event costs one test of `active`. */
import type { Dispatcher, TaskSource } from "../../ccr/dispatcher.js";
import { Fifo } from "../../ccr/fifo.js";
import type { Call, Cause } from "../call/call.js";
import type { Reader, SubscriptionInfo } from "../call/notifications.js";
import { progressListenerOf, setProgressListener } from "../call/progress.js";
import type { Feed, Published, Target } from "../call/target.js";
import type { Change, NodeEvent } from "./event-types.js";
import type { Instance } from "./instance.js";

/** A listener runs synchronously inside the runtime's own work, so it must only record the event. */
export type EventListener = (event: NodeEvent) => void;

/** Calls `resume` once the microtask queue is empty, which is when a `nextTick` requested from a microtask runs. */
const afterMicrotasks = (resume: () => void): void => void Promise.resolve().then(() => process.nextTick(resume));

export class EventStream {
  /** Whether the stream has listeners. Check this before allocating an event. */
  active = false;
  /** The cause of the notification being delivered. A task that is queued during the delivery has the same cause. */
  delivering: Cause | undefined = undefined;
  /** The tracing hook, which runs each task in the context of its span. Used only while the stream has listeners. */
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
   * Adds a listener and returns a function that removes it. While a `stepwise` listener is attached, all microtasks of
   * one task, response or notification run before the next is delivered. The order of the events then fully determines
   * the order of execution.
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

  /**
   * Delivers an input to a service: at once, or as a separate step for a `stepwise` listener. `arrive` must not throw.
   */
  deliver(arrive: () => void): void {
    if (this.stepwise.size === 0 && this.arrivals.length === 0) return arrive();
    this.arrivals.push(arrive);
    this.dispatcher.schedule(this.stepQueue);
  }

  /** Emits "queued" for a call, and later its outcome. */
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

  /** Emits "began" for an admitted call, and runs the call. */
  run(instance: Instance, call: Call): void {
    this.emit({ type: "began", instance, call });
    if (this.enclose === undefined) instance.run(call);
    else this.enclose(call, () => instance.run(call));
  }

  /** Emits "announced" just before subscribers are notified. Without `change`, the event stands for the whole state. */
  announce(instance: Instance, cause: Call | undefined, change?: Change): void {
    if (instance.announcer !== undefined) instance.announcer.cause = cause;
    this.emit({ type: "announced", instance, cause, change });
  }

  /** Wraps a target to emit "sent" for each call, and "heard" when the sender receives the outcome. */
  tap(instance: Instance | undefined, target: Target, task: Call | undefined): Pick<Target, "send"> {
    return { send: (call) => (this.followSent(instance, call, target, task), target.send(call)) };
  }

  private followSent(instance: Instance | undefined, call: Call, target: Target, task: Call | undefined): void {
    const { onResponse, onFault } = call;
    call.onResponse = (response) =>
      this.deliver(() => (this.emit({ type: "heard", instance, call, response }), onResponse(response)));
    call.onFault = (fault) => this.deliver(() => (this.emit({ type: "heard", instance, call, fault }), onFault(fault)));
    const listener = call.operation.progress && progressListenerOf(call);
    if (listener !== undefined) {
      setProgressListener(call, (report) => {
        if (report === undefined) return listener(report);
        this.deliver(() => (this.emit({ type: "progressed", instance, call, report }), listener(report)));
      });
    }
    this.emit({ type: "sent", instance, call, target, task });
  }

  /**
   * Opens a service's subscription and emits its events. It is wrapped even without listeners, since a listener may be
   * added later.
   */
  followSubscription<T>(
    instance: Instance,
    subscriptionInfo: SubscriptionInfo,
    reader: Reader<T>,
    open: (reader: Reader<T>) => Feed,
  ): Feed {
    let isOpen = true;
    const emitAndForward: Reader<T>["next"] = (notification, from) => {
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
        // A link delivers all notifications of one socket read together, so they are split into steps. A local
        // publisher already takes a turn for each.
        if (!from.isRemote || this.stepwise.size === 0) return emitAndForward(notification, from);
        this.deliver(() => void (isOpen && emitAndForward(notification, from) && feed.resume()));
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
    this.dispatcher.pause = this.stepwise.size > 0 ? afterMicrotasks : undefined;
  }
}
