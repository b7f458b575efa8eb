import { realClock, VirtualClock } from "dsshost/ccr";
import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { holding } from "../../runtime/ccr/clock.js";

describe("the virtual clock", () => {
  it("fires the timers that were not cancelled by time, then by creation", async () => {
    const timers = fc.array(fc.record({ delay: fc.nat(9), cancelled: fc.boolean() }), { maxLength: 40, size: "max" });
    const property = fc.asyncProperty(timers, async (specs) => {
      const clock = new VirtualClock();
      const fired: number[][] = [];
      const set = specs.map(({ delay }, i) => clock.setTimer(delay, () => fired.push([clock.elapsed(), i])));
      specs.forEach(({ cancelled }, i) => cancelled && set[i]!.cancel());
      await clock.advance(9);
      const kept = specs.flatMap(({ delay, cancelled }, i) => (cancelled ? [] : [[delay, i]]));
      expect(fired).toEqual(kept.sort((a, b) => a[0]! - b[0]!));
    });
    await fc.assert(property, { seed: 2026, numRuns: 60 });
  });

  it("stands still while real work holds it", async () => {
    const clock = new VirtualClock({ startAt: 1000 });
    clock.setTimer(5, () => {});
    const work = new Promise((resolve) => setTimeout(() => resolve(clock.now()), 5));
    const [seen] = await Promise.all([holding(clock, work), clock.advance(10)]);
    expect([seen, clock.now()]).toEqual([1000, 1010]);
  });

  it("runs until a goal settles and no further", async () => {
    const clock = new VirtualClock();
    clock.setTimer(900, () => {});
    const goal = new Promise((_, reject) => clock.setTimer(500, () => reject(new Error("goal"))));
    await expect(clock.runUntil(goal)).rejects.toThrow("goal");
    expect([clock.elapsed(), clock.pendingTimers]).toEqual([500, 1]);
  });

  it("refuses to go back", () => expect(new VirtualClock().advance(-1)).rejects.toThrow(RangeError));
});

describe("the real clock", () => {
  afterEach(() => vi.useRealTimers());

  it("is never early", async () => {
    const lateness = [0.5, 1, 1.5, 2, 3].map((delay) => {
      const due = realClock.elapsed() + delay;
      return new Promise<number>((resolve) => realClock.setTimer(delay, () => resolve(realClock.elapsed() - due)));
    });
    expect(Math.min(...(await Promise.all(lateness)))).toBeGreaterThanOrEqual(0);
  });

  it("waits longer than setTimeout can", () => {
    vi.useFakeTimers();
    const callback = vi.fn();
    realClock.setTimer(2 ** 32, callback);
    vi.advanceTimersByTime(2 ** 32 - 1);
    expect(callback).not.toHaveBeenCalled();
    vi.advanceTimersByTime(1);
    expect(callback).toHaveBeenCalledOnce();
  });
});
