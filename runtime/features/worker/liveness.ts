/** Probes a worker thread, to learn whether it is silent, as in an endless loop, or whether a task keeps its lock. */
import { realClock } from "../../ccr/clock.js";
import { BLOCKED_AFTER_MS, type Trouble } from "../../dss/instance/health.js";
import type { LockReport, SendCommand, WorkerCommands } from "./control.js";

/** The period of probes while the thread has work, and the longer one while it has none. */
const BUSY_PERIOD_MS = 250;
const IDLE_PERIOD_MS = 5000;

export interface LivenessOptions {
  readonly messagesRead: Int32Array;
  readonly sendCommand: SendCommand<WorkerCommands>;
  readonly lockTimeout: number | undefined;
  /** Called when the thread has been silent for `lockTimeout`. */
  onLockTimeout(): void;
}

export class Liveness {
  private timer: NodeJS.Timeout | undefined = undefined;
  private isIdle = false;
  private isProbing = false;
  private isLockHeld = false;
  private blocked: Trouble | undefined = undefined;
  /** The thread's count of messages when it was last seen to rise, and the time of that or of a later probe. */
  private heard = { count: 0, at: 0 };
  private unanswered = 0;
  private countAtLastRequest = -1;
  private answeredAt = 0;
  private abandonedAt = -Infinity;
  private timedOutAt: number | undefined = undefined;

  constructor(private readonly options: LivenessOptions) {}

  /** For how long the thread has read nothing, although a probe waits. A stall of the node itself does not count. */
  get silentFor(): number {
    const { count } = this;
    if (count !== this.heard.count) this.heard = { count, at: realClock.elapsed() };
    return this.isProbing ? realClock.elapsed() - this.heard.at : 0;
  }

  get trouble(): Trouble | undefined {
    const harm = this.silentFor >= BLOCKED_AFTER_MS ? this.harm : undefined;
    if (harm === undefined) return this.blocked;
    const reason = `Its worker thread does not respond, as in an endless loop; ${harm}`;
    return { health: "blocked", reason, at: this.heard.at };
  }

  start(): void {
    this.plan(false);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  noteRequest(): void {
    this.unanswered++;
    this.countAtLastRequest = this.count;
    if (this.isIdle && this.timer !== undefined) this.plan(false);
  }

  noteOutcome(outcome: "answered" | "cancelled" | "timed out"): void {
    this.unanswered--;
    if (outcome !== "answered") this.abandonedAt = realClock.elapsed();
    if (outcome === "timed out") this.timedOutAt = this.abandonedAt;
  }

  /** Sends a probe, unless one is unanswered. */
  probe(): void {
    if (this.isProbing) return;
    const now = realClock.elapsed();
    this.isProbing = true;
    this.heard = { count: this.count, at: now };
    this.options.sendCommand("probe", { timedOutAgo: this.timedOutAt && now - this.timedOutAt }).then(
      (report) => this.onReport(report as LockReport),
      // The link has ended, which its owner deals with.
      () => {},
    );
    this.timedOutAt = undefined;
  }

  private get count(): number {
    return Atomics.load(this.options.messagesRead, 0);
  }

  /** Who suffers from the silence. A long computation that only its own caller waits for is what a worker is for. */
  private get harm(): string | undefined {
    if (this.unanswered > 1 || (this.unanswered === 1 && this.countAtLastRequest === this.count))
      return "requests wait";
    return this.abandonedAt > this.answeredAt ? "a caller has given up" : undefined;
  }

  private onReport({ isHeld, blocked }: LockReport): void {
    const now = (this.answeredAt = realClock.elapsed());
    this.isProbing = false;
    this.isLockHeld = isHeld;
    this.blocked = blocked && {
      health: "blocked",
      reason: blocked.reason,
      at: this.blocked?.at ?? now - blocked.forMs,
    };
    if (this.isIdle && isHeld && this.timer !== undefined) this.plan(false);
  }

  private plan(isIdle: boolean): void {
    const { lockTimeout = Infinity } = this.options;
    clearTimeout(this.timer);
    this.isIdle = isIdle;
    const period = isIdle ? Math.min(IDLE_PERIOD_MS, Math.max(BUSY_PERIOD_MS, lockTimeout / 2)) : BUSY_PERIOD_MS;
    this.timer = setTimeout(() => this.check(), period).unref();
  }

  private check(): void {
    const { lockTimeout = Infinity } = this.options;
    this.plan(this.unanswered === 0 && !this.isLockHeld && !this.isProbing);
    if (this.silentFor >= lockTimeout) this.options.onLockTimeout();
    else this.probe();
  }
}
