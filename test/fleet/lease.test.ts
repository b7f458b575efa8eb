import os from "node:os";
import { afterEach, expect, it, vi } from "vitest";
import { realClock } from "../../runtime/ccr/clock.js";
import { Lease } from "../../runtime/features/fleet/kv/lease.js";

afterEach(() => void vi.restoreAllMocks());

const HOUR = 3_600_000;

it.each([
  ["a second passes", { elapsed: 1000, date: 1000, uptime: 1000 }, true],
  ["its time passes", { elapsed: 6400, date: 6400, uptime: 6400 }, false],
  ["the date steps forward", { elapsed: 1000, date: HOUR, uptime: 1000 }, true],
  ["the date steps back", { elapsed: 1000, date: -HOUR, uptime: 1000 }, true],
  ["the machine sleeps", { elapsed: 1000, date: HOUR, uptime: HOUR }, false],
  ["the machine sleeps and the date steps back", { elapsed: 1000, date: -HOUR, uptime: HOUR }, false],
])("a lease of 7 s after %s", async (_, later, isValid) => {
  const setClocks = ({ elapsed, date, uptime }) => {
    vi.spyOn(realClock, "elapsed").mockReturnValue(elapsed);
    vi.spyOn(realClock, "now").mockReturnValue(date);
    vi.spyOn(os, "uptime").mockReturnValue(uptime / 1000);
  };
  setClocks({ elapsed: 0, date: 0, uptime: 0 });
  const bucket: any = { lease: 7000, read: async () => undefined, swap: async () => 1 };
  const lease = new Lease(bucket, "key", "me");
  await lease.acquire("{}");
  setClocks(later);
  expect(lease.isValid).toBe(isValid);
});
