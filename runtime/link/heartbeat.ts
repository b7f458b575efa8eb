/** Tells a quiet peer from a lost one. It runs on real time, whatever the node's clock, as the network does. */

const TICK_MS = 500;
const TICKS_PER_BEAT = 2;
/** Counted in ticks, so that a pause of this process is not blamed on the peer. */
const SILENT_TICKS = 7;
export const SILENCE_MS = SILENT_TICKS * TICK_MS;

export interface Pulse {
  /** Once a second. `heard` says whether anything has come of late. */
  beat(heard: boolean): void;
  silent(): void;
}

export class Heartbeat {
  private quietTicks = 0;
  private ticks = 0;
  private lastTickAt = performance.now();
  private stalled = false;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);

  constructor(private readonly pulse: Pulse) {}

  /** Whether this process has stood still for so long that the peer will have given up on it. */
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
    if (++this.quietTicks > SILENT_TICKS) this.pulse.silent();
    else if (++this.ticks % TICKS_PER_BEAT === 0) this.pulse.beat(this.quietTicks <= TICKS_PER_BEAT);
  }
}
