import { OneShot } from "./arbiter.js";
import { checkDelay, checkOptionalFunction, checkQueue } from "./checks.js";
import type { Cancellable } from "./clock.js";
import { oneItem } from "./patterns.js";
import { Port } from "./port.js";
import { defaultQueue, type DispatcherQueue } from "./queue.js";

/**
 * A port that runs a timer only while a receiver waits on it. At other times, its other members check the clock.
 */
class TimeoutPort extends Port<number> implements Cancellable {
  private dueAt: number;
  private timer: Cancellable | undefined = undefined;

  constructor(
    delay: number,
    private readonly queue: DispatcherQueue,
  ) {
    super();
    this.dueAt = queue.dispatcher.clock.elapsed() + delay;
    this.buffer.onWatched = (watched) => (watched ? this.startTimer() : this.cancel());
  }

  override get itemCount(): number {
    this.expireIfDue();
    return super.itemCount;
  }

  override test(): number | undefined {
    this.expireIfDue();
    return super.test();
  }

  override peek(): number | undefined {
    this.expireIfDue();
    return super.peek();
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.queue.disown(this);
  }

  private get remaining(): number {
    return this.queue.closed ? Infinity : this.dueAt - this.queue.dispatcher.clock.elapsed();
  }

  private startTimer(): void {
    const { remaining } = this;
    if (remaining <= 0) return this.expire();
    if (remaining === Infinity) return;
    this.timer = this.queue.dispatcher.clock.setTimer(remaining, () => this.expire());
    this.queue.own(this);
  }

  private expireIfDue(): void {
    if (this.remaining <= 0) this.expire();
  }

  private expire(): void {
    const { clock } = this.queue.dispatcher;
    const date = Math.round(clock.now() - (clock.elapsed() - this.dueAt));
    this.dueAt = Infinity;
    this.cancel();
    this.post(date);
  }
}

/**
 * A port that gets one item, the date at which it fell due, `delay` milliseconds from now on the queue's clock. It suits
 * a deadline that several waits share. It keeps the process alive only while a receiver waits on it.
 */
export function timeoutPort(delay: number, queue: DispatcherQueue = defaultQueue): Port<number> {
  checkDelay(delay);
  checkQueue("The queue of timeoutPort", queue);
  return new TimeoutPort(delay, queue);
}

/** Fires `delay` milliseconds after its activation, on the clock of the queue that it is activated on. */
export function timeout<R>(delay: number, handler: (self: never) => R): OneShot<Awaited<R>>;
export function timeout(delay: number): OneShot<undefined>;
export function timeout(delay: number, handler?: (...self: never[]) => unknown): OneShot<unknown> {
  checkDelay(delay);
  checkOptionalFunction("The handler of timeout", handler);
  return new OneShot([
    {
      pattern: (queue) => oneItem(new TimeoutPort(delay, queue).buffer),
      handler: (_date, ...self) => handler?.(...(self as never[])),
    },
  ]);
}
