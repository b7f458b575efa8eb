import { expect, test } from "vitest";
import { Timeline } from "../../services/simulation/view/timeline.js";

const frame = (Time: number, more = {}) => ({ Time, Pause: false, TimeScale: 1, ...more });
type Frame = ReturnType<typeof frame>;

function shownAt(timeline: Timeline<Frame>, now: number) {
  const { from, to, share } = timeline.at(now)!;
  return from.Time + share * (to.Time - from.Time);
}

/** Asks a world that takes steps of 10 ms at uneven times, and paints every 16 ms. */
function watch(TimeScale: number, ms: number) {
  const timeline = new Timeline<Frame>();
  const gaps = [33, 48, 35, 33, 50, 34, 41];
  const times: number[] = [];
  for (let now = 0, due = 0, asked = 0; now < ms; now++) {
    if (now === due) {
      timeline.add(frame(Math.floor((now * TimeScale) / 10) / 100, { TimeScale }), now);
      due += gaps[asked++ % gaps.length]!;
    }
    if (now % 16 === 0) times.push(shownAt(timeline, now));
  }
  return { timeline, times };
}

test.each([1, 10, 0.02])("at %f times real time, uneven frames make even motion", (scale) => {
  const settled = watch(scale, 10_000).times.slice(-200);
  const speeds = settled.slice(1).map((time, at) => (time - settled[at]!) / 0.016 / scale);
  expect(Math.min(...speeds)).toBeGreaterThan(0.9);
  expect(Math.max(...speeds)).toBeLessThan(1.1);
});

test("it is less than a tenth of a second late, and stops at the newest frame when no more come", () => {
  const { timeline, times } = watch(1, 2001);
  expect(2 - times.at(-1)!).toBeLessThan(0.1);
  expect(shownAt(timeline, 9000)).toBeLessThanOrEqual(2);
  expect(timeline.at(9016)!.share).toBe(1);
});

test("a pause, a single step and a world that starts anew are shown at once", () => {
  const { timeline } = watch(1, 1000);
  for (const next of [frame(1, { Pause: true }), frame(1.01, { Pause: true }), frame(1.02), frame(0)]) {
    timeline.add(next, 1000);
    expect(timeline.at(1000)).toEqual({ from: next, to: next, share: 1 });
  }
});
