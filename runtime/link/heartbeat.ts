/** Distinguishes an idle peer from a lost one. */
import type { Cancellable, Clock } from "../ccr/clock.js";

const TICK_MS = 500;
const TICKS_PER_BEAT = 2;
/** Counted in ticks, so that a pause of this process is not blamed on the peer. */
const SILENT_TICKS = 7;
export const SILENCE_MS = SILENT_TICKS * TICK_MS;

export interface HeartbeatEvents {
  /** Called once a second. `heard` says whether any bytes arrived in the last second. */
  beat(heard: boolean): void;
  silent(): void;
}

export class Heartbeat {
  private quietTicks = 0;
  private ticks = 0;
  private lastTickAt: number;
  private stalled = false;
  private timer: Cancellable;

  constructor(
    private readonly clock: Clock,
    private readonly events: HeartbeatEvents,
  ) {
    this.lastTickAt = clock.elapsed();
    this.timer = clock.setTimer(TICK_MS, () => this.tick());
  }

  /** Whether this process was ever paused for so long that the peer will have timed the link out. */
  get hasStalled(): boolean {
    return (this.stalled ||= this.clock.elapsed() - this.lastTickAt > SILENCE_MS);
  }

  heard(): void {
    this.quietTicks = 0;
  }

  stop(): void {
    this.timer.cancel();
  }

  private tick(): void {
    this.timer = this.clock.setTimer(TICK_MS, () => this.tick());
    if (!this.hasStalled) this.lastTickAt = this.clock.elapsed();
    if (++this.quietTicks > SILENT_TICKS) this.events.silent();
    else if (++this.ticks % TICKS_PER_BEAT === 0) this.events.beat(this.quietTicks <= TICKS_PER_BEAT);
  }
}
