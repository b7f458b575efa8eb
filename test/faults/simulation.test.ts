import { describe, expect, it } from "vitest";
import { applyPatches, withSimulation } from "./bundle.js";
import type { Batch, Outcome } from "./main.js";
import { MECHANISMS } from "./mechanisms.js";

type Run = (batch: Batch) => Promise<Outcome>;
const simulate = <T>(patches: unknown[], use: (run: Run) => Promise<T>): Promise<T> => withSimulation(patches, use);

describe.concurrent("the fault simulation", () => {
  it("finds no violation in 300 histories, each of which depends on its seed alone", { timeout: 180_000 }, () =>
    simulate([], async (run) => {
      const { failures, histories, effects, digests } = await run({ seed: 1, histories: 300, lines: 60 });
      expect(failures.map(({ report }) => report).join("\n")).toBe("");
      expect(histories).toBe(300);
      expect(effects).toBeGreaterThan(10_000);
      // These run in another process, and after other histories than the first time.
      const again = await run({ seed: 261, histories: 40, lines: 0 });
      expect(again.digests).toEqual(digests.slice(260));
      expect(new Set(again.digests).size).toBe(40);
    }),
  );

  it("lets a stop reach a node that shuts down, and begins no action late, behind a start that waits", () =>
    simulate([], async (run) => {
      for (const seed of [8231, 5391]) expect((await run({ seed, histories: 1, lines: 0 })).failures).toEqual([]);
    }));

  it("reports the seed and a shrunk history when a mechanism is taken out", async () => {
    const [, , ...patches] = MECHANISMS.find(([, name]) => name === "An ended incarnation's requests are refused")!;
    const { failures } = await simulate(patches, (run) => run({ seed: 1, histories: 300, lines: 60 }));
    const { seed, promise, report } = failures[0]!;
    expect(promise).toBe(1);
    expect(report).toContain(`npm run simulate -- --seed ${seed} --histories 1`);
    expect(report.match(/\{"kind":/g)).toHaveLength(1);
    expect(report).toMatch(/has ended\n[^]*does heat #\d+ from/);
  });

  it("has patches that all apply to today's source, and refuses one that does not", () => {
    for (const [, , ...patches] of MECHANISMS) expect(applyPatches(patches).size).toBeGreaterThan(0);
    expect(() => applyPatches([["runtime/index.ts", "no such text", ""]])).toThrow(/runtime\/index.ts .* 0 times/);
  });
});
