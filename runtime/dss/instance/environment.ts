/**
 * A service's inputs other than messages: its initial state, time, and the completion of I/O. Each input is reported to
 * the event stream so that it can be recorded. A replay substitutes a subclass.
 */
import { holding, type Cancellable, type Clock } from "../../ccr/clock.js";
import { Dispatcher, type TaskSource } from "../../ccr/dispatcher.js";
import type { Call } from "../call/call.js";
import type { Deadline } from "../call/deadline.js";
import type { Target } from "../call/target.js";
import { asFault } from "../contract/fault.js";
import { Mailbox } from "../queue/mailbox.js";
import { bindPartners } from "./binding.js";
import type { Reading, Wait } from "./event-types.js";
import type { Incarnation } from "./incarnation.js";
import type { Instance } from "./instance.js";
import { retryTimer } from "./lifecycle/retry-timer.js";
import { loadState } from "./persistence.js";

export class ServiceEnvironment implements Clock {
  private unrecordedDepth = 0;

  constructor(protected readonly instance: Instance) {}

  /** The target of `self.port`. */
  get ownPort(): Target {
    return this.instance.ports[0]!;
  }

  /** Whether `self.observe` subscribes again to a partner that was dropped. */
  get resubscribes(): boolean {
    return true;
  }

  get hasSubscribers(): boolean {
    return this.read("hasSubscribers", Number(this.instance.announcer?.hasSubscribers ?? false)) === 1;
  }

  now(): number {
    return this.read("now", this.instance.runtime.clock.now());
  }

  elapsed(): number {
    return this.read("elapsed", this.instance.runtime.clock.elapsed());
  }

  hold(): () => void {
    return this.instance.runtime.clock.hold();
  }

  setTimer(delay: number, callback: () => void, wait: Wait = { kind: "timeout", ms: delay }): Cancellable {
    const { instance } = this;
    const { events } = instance;
    if (events.active) events.emit({ type: "waiting", instance, wait });
    let isPending = true;
    const end = (type: "woken" | "cancelled"): void => {
      if (isPending && events.active) events.emit({ type, instance, wait });
      isPending = false;
    };
    const wake = (): void => {
      // A fenced incarnation is about to be interrupted, which ends the wait.
      if (instance.fence?.() !== undefined) return;
      end("woken");
      callback();
    };
    const timer = this.startTimer(delay, wake, wait);
    return { cancel: () => (end("cancelled"), timer.cancel()) };
  }

  /**
   * Awaits work outside the service and reports the wait to the event stream. For a "create" wait, the result is the
   * new service's path.
   */
  await<T>(wait: Wait, begin: () => Promise<T>): Promise<T> {
    const { instance } = this;
    const { events } = instance;
    if (!events.active) return begin();
    events.emit({ type: "waiting", instance, wait });
    return new Promise((resolve, reject) => {
      const succeed = (result: T): void => {
        events.emit({ type: "woken", instance, wait, path: wait.kind === "create" ? String(result) : undefined });
        resolve(result);
      };
      const fail = (error: Error): void => {
        events.emit({ type: "woken", instance, wait, fault: asFault(error) });
        reject(error);
      };
      begin().then(
        (result) => events.deliver(() => succeed(result)),
        (error: Error) => events.deliver(() => fail(error)),
      );
    });
  }

  io<T>(work: Promise<T>): Promise<T> {
    return this.await({ kind: "io" }, () => holding(this, work));
  }

  /** Loads an incarnation's state and, at the first start, binds the partners. */
  async prepare(incarnation: Incarnation, start: Call): Promise<void> {
    const { instance } = this;
    incarnation.state = await loadState(instance);
    const hasPartners = instance.definition.options.partners ?? instance.plan.partners;
    if (incarnation.ended === undefined && instance.firstStart === start && hasPartners) {
      instance.partners = await bindPartners(instance, { parent: start, signal: incarnation.signal });
    }
    if (instance.events.active) await new Promise<void>((resolve) => instance.events.deliver(resolve));
  }

  /** Waits for a step of the service's ending until `deadline`. Resolves to true if the step finished in time. */
  waitUntil(deadline: Deadline, step: Promise<unknown>): Promise<boolean> {
    return deadline.allows(step);
  }

  createMailbox(): Mailbox {
    return new Mailbox(this.instance);
  }

  /** Creates the dispatcher for the single queue on which an incarnation's arbiters run. */
  createDispatcher(): Dispatcher {
    const { instance } = this;
    const { events, runtime } = instance;
    let queue: TaskSource;
    const turns: TaskSource = {
      scheduled: false,
      runNext() {
        if (events.active) events.emit({ type: "turn", instance });
        return queue.runNext();
      },
    };
    return new ForwardingDispatcher(this, (source) => ((queue = source), runtime.dispatcher.schedule(turns)));
  }

  /**
   * Runs service code on a subscriber's behalf without recording what it reads, because a replay has no subscribers.
   */
  unrecorded<T>(run: () => T): T {
    this.unrecordedDepth++;
    try {
      return run();
    } finally {
      this.unrecordedDepth--;
    }
  }

  protected startTimer(delay: number, callback: () => void, wait: Wait): Cancellable {
    if (wait.kind === "retry") return retryTimer(this.instance, delay, callback);
    return this.instance.runtime.clock.setTimer(delay, callback);
  }

  protected read(reading: Reading, value: number): number {
    const { instance } = this;
    if (instance.events.active && this.unrecordedDepth === 0)
      instance.events.emit({ type: "read", instance, reading, value });
    return value;
  }
}

/** A dispatcher that runs no tasks itself, and forwards each task source that is scheduled on it. */
export class ForwardingDispatcher extends Dispatcher {
  constructor(
    clock: Clock,
    private readonly passOn: (source: TaskSource) => void,
  ) {
    super({ clock });
  }

  /** @internal */
  override schedule(source: TaskSource): void {
    this.passOn(source);
  }
}
