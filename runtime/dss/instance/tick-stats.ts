/** How punctual a service's `every` loops are. The figures outlive restarts, and loops of one period share them. */
import type { Instance } from "./instance.js";

export const LATENESS_BOUNDS_MS = [1, 2, 5, 10, 20, 50, 100, 1000, Infinity];
/** A service that computes its periods would otherwise add figures without end. */
const MAX_PERIODS = 16;

/** Times are in milliseconds. A tick's lateness runs from its time to the start of its task. */
export class TickStats {
  /** How many ticks fall under each bound and not under the one before. */
  readonly buckets = LATENESS_BOUNDS_MS.map(() => 0);
  count = 0;
  missed = 0;
  totalLateness = 0;
  longestLateness = 0;

  constructor(readonly period: number) {}

  add(lateness: number): void {
    // Rounding can put a virtual clock's timer a hair before its time.
    const late = Math.max(lateness, 0);
    this.buckets[LATENESS_BOUNDS_MS.findIndex((bound) => late <= bound)]!++;
    this.count++;
    this.totalLateness += late;
    this.longestLateness = Math.max(this.longestLateness, late);
  }
}

const byInstance = new WeakMap<Instance, TickStats[]>();

export const tickStatsOf = (instance: Instance): readonly TickStats[] => byInstance.get(instance) ?? [];

export function tickStatsFor(instance: Instance, period: number): TickStats {
  const all = tickStatsOf(instance);
  const known = all.find((each) => each.period === period);
  if (known !== undefined) return known;
  // The first periods stay, since a service's lasting loops usually begin in its start.
  const stats = new TickStats(period);
  byInstance.set(instance, [...all.slice(0, MAX_PERIODS - 1), stats]);
  return stats;
}
