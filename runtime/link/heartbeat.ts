/**
 * Distinguishes an idle peer from a lost one. The heartbeat uses real time, whatever the node's clock, as the network
 * does.
 */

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
  private lastTickAt = performance.now();
  private stalled = false;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);

  constructor(private readonly events: HeartbeatEvents) {}

  /** Whether this process was ever paused for so long that the peer will have timed the link out. */
  get hasStalled(): boolean {
    return (this.stalled ||= performance.now() - this.lastTickAt > SILENCE_MS);
  }

  heard(): void {
    this.quietTicks = 0;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private tick(): void {
    if (!this.hasStalled) this.lastTickAt = performance.now();
    if (++this.quietTicks > SILENT_TICKS) this.events.silent();
    else if (++this.ticks % TICKS_PER_BEAT === 0) this.events.beat(this.quietTicks <= TICKS_PER_BEAT);
  }
}
