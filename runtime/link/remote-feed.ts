/**
 * A subscription that survives reconnection. The feed subscribes again on each new link, and the subscriber gets a gap
 * and a fresh snapshot. Credit-based flow control bounds what is buffered for a paused subscriber.
 */
import { realClock, type Cancellable } from "../ccr/clock.js";
import { Fifo } from "../ccr/fifo.js";
import { DEFAULT_BUFFER, MAX_BUFFER } from "../dss/call/subscription.js";
import type { Feed, NotificationSink, Published } from "../dss/call/target.js";
import { parseTraceparent, type TraceContext } from "../dss/call/trace-context.js";
import type { SubscribeOptions } from "../dss/contract/client-types.js";
import { asFault, type Fault } from "../dss/contract/fault.js";
import { backOff } from "./back-off.js";
import type { Caller, Destination, Listener } from "./caller.js";
import type { LinkContext } from "./context.js";
import { LIMIT, ProtocolError } from "./protocol.js";
import { UNTYPED } from "./untyped.js";

/** How long to wait for a missing service, since a restarted node accepts links before its services have started. */
const SERVICE_WAIT_MS = 30_000;

const REAL = { clock: realClock, random: Math.random };

export interface FeedSource {
  /** Times the retries. Without it, they take real time. */
  readonly context?: LinkContext;
  /** The caller of the open link, if any. The source calls `attach` on its feeds when a new link opens. */
  readonly caller: Caller | undefined;
  readonly feeds: Set<RemoteFeed>;
}

const received = (op: string, seq: number, body: unknown, size: number, trace?: TraceContext): Published => {
  return { op, body, seq, shape: UNTYPED, size, decoded: true, cause: trace && { trace } };
};

export class RemoteFeed implements Feed, Listener {
  /** Whether a link to the node has failed, in which case the service may still be starting. */
  wasDelayed = false;
  private readonly held = new Fifo<Published>();
  private readonly window: number;
  private caller: Caller | undefined = undefined;
  private id = 0;
  private paused = false;
  /** Set once no more notifications will arrive. The subscriber is told after the buffered ones are delivered. */
  private ending: { fault: Fault | undefined } | undefined = undefined;
  private closed = false;
  private expecting: "first snapshot" | "change" | "gap" | "snapshot" = "first snapshot";
  private changesLeft: number | undefined;
  /** The credit that the publisher has left, and (`due…`) the credit that is consumed but not yet granted back. */
  private credit = { count: 0, bytes: 0, dueCount: 0, dueBytes: 0 };
  private missingSince: number | undefined = undefined;
  private missingOn: Caller | undefined = undefined;
  private attempts = 0;
  private retry: Cancellable | undefined = undefined;

  /**
   * With `onMissing`, the feed waits indefinitely for a missing service, and calls `onMissing` when the wait begins.
   */
  constructor(
    private readonly source: FeedSource,
    private readonly destination: Destination,
    private readonly options: SubscribeOptions,
    private readonly sink: NotificationSink,
    readonly onMissing?: (fault: Fault) => void,
  ) {
    const { buffer = DEFAULT_BUFFER, count } = options;
    this.window = buffer >= 1 && buffer <= MAX_BUFFER ? Math.ceil(buffer) : 1;
    this.changesLeft = count;
    source.feeds.add(this);
    this.attach();
  }

  attach(): void {
    const { caller } = this.source;
    // Do not resubscribe until the buffer is empty, or each lost link would add a window of notifications to it.
    if (caller === undefined || this.caller !== undefined || this.ending || this.closed || this.held.length > 0) return;
    this.retry?.cancel();
    this.credit = { count: this.window, bytes: LIMIT.windowBytes, dueCount: 0, dueBytes: 0 };
    try {
      this.id = caller.subscribe(this.destination, { ...this.options, count: this.changesLeft }, this.window, this);
      this.caller = caller;
    } catch (error) {
      queueMicrotask(() => this.finish(asFault(error)));
    }
  }

  notified(op: string, seq: number, body: unknown, bytes: number, traceparent: unknown): void {
    const { credit, expecting } = this;
    if (credit.count <= 0 || credit.bytes <= 0) throw new ProtocolError("a notification came without credit");
    credit.count--;
    credit.bytes -= bytes;
    this.attempts = 0;
    if (expecting === "gap" && op !== "gap") this.held.push(received("gap", seq, { Missed: 0 }, 0));
    if (expecting === "change" && op !== "gap" && this.changesLeft !== undefined) this.changesLeft--;
    this.expecting = op === "gap" ? "snapshot" : "change";
    this.held.push(received(op, seq, body, bytes, parseTraceparent(traceparent)));
    this.deliver();
  }

  ended(fault: Fault | undefined, mayRecover: boolean): void {
    // The wait for a missing service begins anew on each link, and does not run while the service is only failed.
    if (mayRecover || this.caller !== this.missingOn) this.missingSince = undefined;
    this.missingOn = this.caller;
    this.caller = undefined;
    if (fault?.subcode !== "DestinationUnreachable" || !this.waitsForService()) return this.finish(fault);
    if (this.attempts === 0) this.onMissing?.(fault);
    const { clock, random } = this.source.context ?? REAL;
    this.retry = clock.setTimer(backOff(this.attempts++, random), () => this.attach());
  }

  lost(): void {
    this.caller = undefined;
    if (this.expecting !== "change") return;
    if (this.changesLeft === 0) this.finish(undefined);
    else this.expecting = "gap";
  }

  /**
   * Grants credit for all that the publisher still buffers. Use only once it has stopped, so that the rest is bounded.
   */
  takeRemainder(): void {
    this.grant(2 * MAX_BUFFER, 2 ** 31);
  }

  /** Ends the subscription once the buffered notifications are delivered. */
  finish(fault: Fault | undefined): void {
    this.ending ??= { fault };
    this.detach();
    this.deliver();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    queueMicrotask(() => this.deliver());
  }

  close(): void {
    this.closed = true;
    this.held.clear();
    this.detach();
  }

  private waitsForService(): boolean {
    // The service was running on this same link, so it has failed for good and is not merely starting.
    if (this.expecting === "change") return false;
    if (this.onMissing !== undefined) return true;
    if (this.expecting === "first snapshot" && !this.wasDelayed) return false;
    const now = (this.source.context ?? REAL).clock.elapsed();
    return now - (this.missingSince ??= now) < SERVICE_WAIT_MS;
  }

  private detach(): void {
    this.retry?.cancel();
    this.caller?.unsubscribe(this.id);
    this.caller = undefined;
    this.source.feeds.delete(this);
  }

  private deliver(): void {
    while (!this.paused && this.held.length > 0) {
      const notification = this.held.shift()!;
      // A gap created locally (size 0) used no credit.
      if (notification.size > 0) this.repay(notification.size);
      this.paused = true;
      if (this.sink.next(notification)) this.paused = false;
    }
    if (this.held.length > 0 || this.closed) return;
    if (this.ending === undefined) return this.caller === undefined && this.attempts === 0 ? this.attach() : undefined;
    this.closed = true;
    this.sink.end(this.ending.fault);
  }

  private repay(bytes: number): void {
    const { credit } = this;
    credit.dueCount++;
    credit.dueBytes += bytes;
    if (4 * credit.dueCount < this.window && 4 * credit.dueBytes < LIMIT.windowBytes) return;
    this.grant(credit.dueCount, credit.dueBytes);
    credit.dueCount = credit.dueBytes = 0;
  }

  private grant(count: number, bytes: number): void {
    this.caller?.credit(this.id, count, bytes);
    this.credit.count += count;
    this.credit.bytes += bytes;
  }
}
