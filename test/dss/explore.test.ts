import { contract, createNode, explore, op, partner, service, t, VirtualClock } from "dsshost";
import { expect, test } from "vitest";

const Amount = t.struct("Amount", { Value: t.int() });
const Ledger = contract({
  id: "urn:test:ledger",
  state: t.struct("LedgerState", { Value: t.int(), Log: t.list(t.int()) }),
  operations: { set: op.update(Amount), add: op.update(Amount) },
});
const ledger = service(Ledger, {
  handlers: {
    set: (self, { Value }) => void (self.state.Value = Value),
    add: (self, { Value }) => void ((self.state.Value += Value), self.state.Log.push(Value)),
  },
});

const Till = contract({
  id: "urn:test:till",
  state: t.struct("TillState", {}),
  operations: { sell: op.update(t.struct("Sale", { Checks: t.int(), Safely: t.bool() })) },
});
const till = service(Till, {
  multiple: true,
  partners: { Ledger: partner(Ledger) },
  handlers: {
    async sell({ partners: { Ledger } }, { Checks, Safely }) {
      for (let i = 0; i < Checks; i++) await Ledger.lookup();
      if (Safely) return Ledger.add({ Value: 1 });
      // The race: another till may write between this read and this write.
      const { Value } = await Ledger.get();
      await Ledger.set({ Value: Value + 1 });
    },
  },
});

/** Two sales. The second has checks to make first, so in the usual order the first is over by then. */
async function twoSales(clock: VirtualClock, Safely: boolean, steps: string[] = []) {
  const node: any = await createNode({ clock, seed: 1, log: { stream: false } });
  try {
    const book = await node.create(ledger);
    const [first, second] = [await node.create(till), await node.create(till)];
    node.runtime.events.listen(({ type, call }: any) => type === "began" && steps.push(call.parent?.label, call.label));
    await clock.runUntil(Promise.all([first.sell({ Checks: 0, Safely }), second.sell({ Checks: 4, Safely })]));
    expect((await book.get()).Value).toBe(2);
  } finally {
    await node.close();
  }
}

test("exploration finds a planted race that the usual order hides, and its seed repeats it step for step", async () => {
  await twoSales(new VirtualClock(), false);
  const failure = await explore(({ clock }) => twoSales(clock, false), { runs: 1000 }).catch((error) => error);
  expect(failure.message).toMatch(
    /^The schedule of seed (\d+) fails, and \{ seed: \1 \} repeats it: expected 1 to be 2/,
  );

  const schedules = new Set<string>();
  for (let run = 0; run < 10; run++) {
    const steps: string[] = [];
    const again = explore(({ clock }) => twoSales(clock, false, steps), { seed: failure.seed });
    await expect(again).rejects.toMatchObject({ seed: failure.seed, cause: { actual: 1 } });
    schedules.add(steps.join());
  }
  expect(schedules.size).toBe(1);
});

test("the mended service passes, under many different schedules", async () => {
  const schedules = new Set<string>();
  await explore(async ({ clock }) => {
    const steps: string[] = [];
    await twoSales(clock, true, steps);
    schedules.add(steps.join());
  });
  expect(schedules.size).toBeGreaterThan(5);
});

test("a seed varies equal timers and no others", async () => {
  const orders = new Set<string>();
  await explore(async ({ clock }) => {
    let order = "";
    for (const [name, ms] of Object.entries({ z: 9, a: 5, b: 5, c: 5, y: 1 }))
      clock.setTimer(ms, () => (order += name));
    await clock.advance(9);
    orders.add(order);
  });
  expect([...orders].sort()).toEqual(["yabcz", "yacbz", "ybacz", "ybcaz", "ycabz", "ycbaz"]);
});

test("no schedule reorders one sender's requests or one subscriber's notifications", () =>
  explore(
    async ({ clock }) => {
      const node = await createNode({ clock, log: { stream: false } });
      const book = await node.create(ledger);
      const heard: number[] = [];
      book.subscribe().subscribe(({ op, body }) => op === "add" && heard.push(body.Value));
      await Promise.all([1, 2, 3, 4, 5].map((Value) => book.add({ Value })));
      await clock.advance(0);
      expect([(await book.get()).Log, heard].map(String)).toEqual(["1,2,3,4,5", "1,2,3,4,5"]);
      await node.close();
    },
    { runs: 30 },
  ));

test("a run that hangs is named by its seed, and a count of no runs is refused", async () => {
  const hang = explore(({ seed }) => (seed === 3 ? new Promise(() => {}) : undefined), { timeout: 20 });
  await expect(hang).rejects.toThrow(/seed 3 fails.*did not finish in 20 ms/);
  await expect(explore(() => {}, { runs: 0 })).rejects.toThrow(/runs/);
});
