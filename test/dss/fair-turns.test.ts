import { contract, op, service, t } from "dsshost";
import { expect, onTestFinished, test } from "vitest";
import { Dispatcher } from "../../runtime/ccr/dispatcher.js";
import { DispatcherQueue } from "../../runtime/ccr/queue.js";
import { spawn } from "../../runtime/ccr/spawn.js";
import { testNode } from "../support.js";
import { id } from "./fixtures.js";

const Work = contract({
  id: id("work"),
  state: t.struct("WorkState", {}),
  operations: { work: op.submit(t.struct("Job", { Slow: t.bool() })) },
});

/** Counts slow tasks by turn of the event loop. Each outlasts a slice, so a slower machine only lowers the count. */
function turnCounter() {
  const counts = [0];
  const turn = () => (counts.push(0), (timer = setImmediate(turn)));
  let timer = setImmediate(turn);
  onTestFinished(() => clearImmediate(timer));
  const work = (slow: boolean) => {
    if (!slow) return;
    counts[counts.length - 1]++;
    for (const end = performance.now() + 5; performance.now() < end;);
  };
  return { work, most: () => Math.max(...counts), total: () => counts.reduce((sum, count) => sum + count) };
}

const mix = (quick: number): boolean[] => [...Array(quick).fill(false), ...Array(12).fill(true)];
const later = (work) => async (_, body) => (await undefined, work(body.Slow));
const handlers = {
  synchronous: (work) => (_, body) => work(body.Slow),
  exclusive: (work) => ({ behavior: "exclusive", run: later(work) }),
  concurrent: (work) => ({ behavior: "concurrent", run: later(work) }),
  independent: (work) => ({ behavior: "independent", run: later(work) }),
};
const senders = {
  "at once": (client, jobs) => Promise.all(jobs.map((Slow) => client.work({ Slow }))),
  "with deadlines": (client, jobs) => Promise.all(jobs.map((Slow) => client.work({ Slow }, { timeout: 1000 }))),
  async "one by one"(client, jobs) {
    for (const Slow of jobs) await client.work({ Slow });
  },
};

async function mostInOneTurn(handler: string, sender: string, quick: number) {
  const { node } = await testNode();
  const { work, most, total } = turnCounter();
  const client = await node.create(service(Work, { handlers: { work: handlers[handler](work) } }));
  await senders[sender](client, Array(3000).fill(false));
  await new Promise(setImmediate);
  await senders[sender](client, mix(quick));
  expect(total()).toBe(12);
  return most();
}

test.each(Object.keys(handlers).flatMap((handler) => Object.keys(senders).map((sender) => [handler, sender])))(
  "a slow %s handler ends the slice after quick requests sent %s",
  async (handler, sender) => expect(await mostInOneTurn(handler, sender, 63)).toBe(1),
);

test("at most 8 slow tasks follow a flood of quick ones", async () => {
  expect(await mostInOneTurn("synchronous", "one by one", 1023)).toBeLessThanOrEqual(8);
});

test.each(["synchronous", "asynchronous"])("a slow %s task of a CCR queue ends the slice", async (kind) => {
  const { work, most, total } = turnCounter();
  const queue = new DispatcherQueue({ dispatcher: new Dispatcher() });
  const task = kind === "synchronous" ? work : async (slow) => (await undefined, work(slow));
  for (const slow of mix(63)) spawn(() => task(slow), queue);
  await expect.poll(total).toBe(12);
  expect(most()).toBe(1);
});
