import type { Dispatcher, TaskSource } from "../../ccr/dispatcher.js";
import { Fifo } from "../../ccr/fifo.js";
import { t } from "../../data/t.js";
import type { SubscribeOptions } from "../contract/client-types.js";
import type { Fault } from "../contract/fault.js";
import { Shape } from "../contract/operation.js";
import { DSSP_NAMESPACE } from "../contract/standard.js";
import type { Feed, NotificationSink, Published } from "./target.js";

export const DEFAULT_BUFFER = 1024;
export const MAX_BUFFER = 65_536;
/** The size limit of one subscriber's backlog, which applies in addition to the limit on its length. */
const BUFFER_BYTES = 16 * 2 ** 20;

export const GAP = new Shape(t.struct("Gap", { Missed: t.int() }, { namespace: DSSP_NAMESPACE }));
export const gapAt = (seq: number, Missed: number): Published => ({
  op: "gap",
  body: { Missed },
  seq,
  shape: GAP,
  size: 0,
});

export interface SubscriptionSource {
  /** Calls `begin` on the subscription, later, with a state that is in step with the notifications. */
  requestSnapshot(subscription: Subscription): void;
  remove(subscription: Subscription): void;
  noteLoss(count: number): void;
}

/**
 * One subscriber's bounded backlog. The subscriber gets a snapshot, then every change. A backlog that overflows is
 * discarded, and once the subscriber is ready for more it gets a gap and a new snapshot. The publisher never waits.
 */
export class Subscription implements TaskSource, Feed {
  scheduled = false;
  readonly key: string | undefined;
  /** The total number of notifications that this subscriber has lost. */
  lost = 0;
  private readonly backlog = new Fifo<Published>();
  private readonly operations: readonly string[] | undefined;
  private readonly limit: number;
  private phase: "new" | "live" | "behind" | "catching up" | "ending" | "closed" = "new";
  private paused = false;
  private bytes = 0;
  private missed = 0;
  private changesLeft: number;
  /**
   * The number of entries at the head of the backlog that are a snapshot or its gap. They are never discarded and count
   * towards no limit.
   */
  private preamble = 0;
  private endingFault: Fault | undefined = undefined;

  constructor(
    private readonly source: SubscriptionSource,
    private readonly dispatcher: Dispatcher,
    private readonly sink: NotificationSink,
    options: SubscribeOptions,
  ) {
    this.key = options.key;
    this.operations = options.operations;
    this.limit = options.buffer ?? DEFAULT_BUFFER;
    this.changesLeft = options.count ?? Infinity;
  }

  get isNew(): boolean {
    return this.phase === "new";
  }

  get subscriber(): string | undefined {
    return this.sink.subscriber;
  }

  get depth(): number {
    return this.backlog.length;
  }

  begin(snapshot: Published): void {
    if (this.phase === "catching up") this.pushPreamble(gapAt(snapshot.seq, this.missed));
    else if (this.phase !== "new") return;
    this.pushPreamble(snapshot);
    this.missed = 0;
    this.phase = "live";
    this.wake();
  }

  wants(op: string): boolean {
    return this.operations === undefined || this.operations.includes(op);
  }

  offer(change: Published): void {
    if (!this.wants(change.op)) return;
    if (this.phase === "live") {
      const waiting = this.backlog.length - this.preamble;
      if (waiting === 0 || (waiting < this.limit && this.bytes + change.size <= BUFFER_BYTES)) {
        this.backlog.push(change);
        this.bytes += change.size;
        return this.wake();
      }
      this.overflow(waiting);
    }
    if (this.phase === "behind" || this.phase === "catching up") this.miss(1);
  }

  /** Schedules a gap and a new snapshot, for when the state has changed without a notification. */
  resynchronize(): void {
    if (this.phase !== "live") return;
    this.phase = "behind";
    this.wake();
  }

  /** Ends the subscription once the backlog is delivered. */
  end(seq: number, fault?: Fault): void {
    if (this.phase === "ending" || this.phase === "closed") return;
    if (this.missed > 0) this.backlog.push(gapAt(seq, this.missed));
    this.phase = "ending";
    this.endingFault = fault;
    this.source.remove(this);
    this.wake();
  }

  resume(): void {
    this.paused = false;
    this.wake();
  }

  close(): void {
    this.phase = "closed";
    this.backlog.clear();
    this.source.remove(this);
  }

  runNext(): boolean {
    if (this.paused || this.phase === "closed") return false;
    const notification = this.backlog.shift();
    if (notification === undefined) return this.onDrained();
    if (this.preamble > 0) this.preamble--;
    else {
      this.bytes -= notification.size;
      this.changesLeft--;
    }
    // `paused` is set before the call, so that a sink which resumes before it returns is not left paused.
    this.paused = true;
    if (this.sink.next(notification)) this.paused = false;
    if (this.changesLeft <= 0 && this.preamble === 0) this.finish(undefined);
    return !this.paused && (this.backlog.length > 0 || this.phase !== "live");
  }

  private onDrained(): false {
    if (this.phase === "ending") this.finish(this.endingFault);
    if (this.phase === "behind") {
      this.phase = "catching up";
      this.source.requestSnapshot(this);
    }
    return false;
  }

  private finish(fault: Fault | undefined): void {
    if (this.phase === "closed") return;
    this.close();
    this.sink.end(fault);
  }

  private overflow(waiting: number): void {
    const kept = this.backlog.toArray().slice(0, this.preamble);
    this.backlog.clear();
    for (const notification of kept) this.backlog.push(notification);
    this.bytes = 0;
    this.miss(waiting);
    this.resynchronize();
  }

  private miss(count: number): void {
    this.missed = Math.min(this.missed + count, 2 ** 31 - 1);
    this.lost += count;
    this.source.noteLoss(count);
  }

  private pushPreamble(notification: Published): void {
    this.backlog.push(notification);
    this.preamble++;
  }

  private wake(): void {
    if (!this.paused) this.dispatcher.schedule(this);
  }
}
