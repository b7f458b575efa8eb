import { contract, service, t } from "dsshost";
import { DeviceConnection } from "dsshost/devices";
import type { ConnectionOptions } from "../../services/devices/line/connection.js";
import { expect, it } from "vitest";
import { testNode } from "../support.js";

/** Polls four units on one line for two minutes. An answer takes 20 ms, and a dead unit gives none. */
async function pollsWith(dead: string[], pollingInterval: number) {
  const { node, clock } = await testNode();
  const polls = new Map(["1", "2", "3", "4"].map((unit) => [unit, 0]));
  const open: ConnectionOptions["open"] = async (_, events) => ({
    write: (bytes) => void (dead.includes(String(bytes).trim()) || clock.setTimer(20, () => events.onData(bytes))),
    close: async () => {},
  });
  const Units = service(contract({ id: "urn:test:units", state: t.struct("Units", {}) }), {
    start(self) {
      for (const unit of polls.keys()) {
        const connection = new DeviceConnection({
          ...{ url: "serial:///dev/line", open, timeout: 500, pollingInterval, skipsLateAnswers: true },
          async poll(exchange) {
            await exchange((line) => line.query(`${unit}\n`));
            polls.set(unit, polls.get(unit)! + 1);
          },
        });
        self.spawn((task) => connection.run(task));
      }
    },
  });
  await clock.runUntil(node.create(Units));
  await clock.advance(120_000);
  return polls;
}

it.each([100, 1000])("a dead unit leaves the others nine tenths of their polls every %i ms", async (interval) => {
  const [all, some] = [await pollsWith([], interval), await pollsWith(["4"], interval)];
  expect(all.get("4")).toBeGreaterThanOrEqual(120_000 / interval - 1);
  expect(some.get("4")).toBe(0);
  for (const unit of ["1", "2", "3"]) expect(some.get(unit)! / all.get(unit)!).toBeGreaterThan(0.9);
});
