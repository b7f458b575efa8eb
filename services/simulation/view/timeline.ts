/**
 * Plays frames back a little late, so that there is always one on each side of the moment shown. It goes by simulated
 * time, so frames that arrive unevenly still make even motion. It never guesses past the newest frame.
 */
const MAX_FRAMES = 12;
/** In frames. */
const DELAY = 1.5;
/** The time constant, in frames, with which the displayed time approaches its target. */
const EASING = 6;

interface Timed {
  readonly Time: number;
  readonly Pause: boolean;
  readonly TimeScale: number;
}

export interface Moment<Frame> {
  readonly from: Frame;
  readonly to: Frame;
  /** From 0 at `from` to 1 at `to`. */
  readonly share: number;
}

export class Timeline<Frame extends Timed> {
  private kept: { frame: Frame; readonly arrival: number }[] = [];
  private shown = 0;
  private shownAt = 0;

  /** `now` is in ms of the viewer's clock, here and below. */
  add(frame: Frame, now: number): void {
    const last = this.kept.at(-1);
    if (!last || frame.Pause || frame.TimeScale !== last.frame.TimeScale || frame.Time < last.frame.Time) {
      [this.kept, this.shown, this.shownAt] = [[{ frame, arrival: now }], frame.Time, now];
    } else if (last.frame.Pause) {
      // The length of a pause says nothing about the frame rate, so the history starts again.
      this.kept = [{ frame, arrival: now }];
    } else if (frame.Time === last.frame.Time) last.frame = frame;
    else this.kept = [...this.kept.slice(1 - MAX_FRAMES), { frame, arrival: now }];
  }

  at(now: number): Moment<Frame> | undefined {
    const [first, last] = [this.kept[0], this.kept.at(-1)];
    if (!first || !last) return undefined;
    const passed = Math.max(0, now - this.shownAt);
    this.shownAt = now;
    const span = last.arrival - first.arrival;
    if (span <= 0) return { from: last.frame, to: last.frame, share: 1 };

    const pace = (last.frame.Time - first.frame.Time) / span;
    const gap = span / (this.kept.length - 1);
    const due = last.frame.Time + pace * (now - last.arrival - DELAY * gap);
    const onward = this.shown + pace * passed;
    const eased = onward + (due - onward) * Math.min(1, passed / (EASING * gap));
    this.shown = Math.min(last.frame.Time, Math.max(eased, this.shown, first.frame.Time));

    const next = this.kept.findIndex(({ frame }, at) => at > 0 && frame.Time >= this.shown);
    const [from, to] = [this.kept[next - 1]!.frame, this.kept[next]!.frame];
    return { from, to, share: (this.shown - from.Time) / (to.Time - from.Time) };
  }
}
