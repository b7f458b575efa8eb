import fc from "fast-check";
import { contract, op, service, t } from "dsshost";
import { expect, it } from "vitest";
import { faultOf, testNode } from "../support.js";
import { id } from "./fixtures.js";

const Numbered = t.struct("Numbered", { N: t.int() });
const Journal = contract({
  id: id("journal"),
  state: t.struct("JournalState", { Last: t.int() }),
  operations: { quick: op.update(Numbered), slow: op.update(Numbered), broken: op.update(Numbered) },
});

function journalService(ran: number[], queueLimit?: number) {
  return service(Journal, {
    multiple: true,
    queueLimit,
    handlers: {
      quick: (_, { N }) => void ran.push(N),
      async slow(_, { N }) {
        await Promise.resolve();
        ran.push(N);
      },
      broken(_, { N }) {
        ran.push(N);
        throw new Error("broken");
      },
    },
  });
}

it("requests run and are answered in the order sent, whichever way each of them takes", async () => {
  const { node } = await testNode();
  const step = fc.constantFrom("quick", "quick", "quick", "slow", "broken", "timed", "post", "tick");
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 30, size: "max" }), async (steps) => {
      const [ran, sent, answered, awaited] = [[], [], [], []] as [number[], number[], number[], number[]];
      const journal = await node.create(journalService(ran));
      await journal.get();
      const answers = [];
      for (const [N, kind] of steps.entries()) {
        if (kind === "tick") {
          await Promise.resolve();
          continue;
        }
        sent.push(N);
        if (kind === "post") journal.post.quick({ N });
        else {
          const note = () => answered.push(N);
          awaited.push(N);
          answers.push(
            (kind === "timed" ? journal.quick({ N }, { timeout: 9 }) : journal[kind]({ N })).then(note, note),
          );
        }
      }
      await Promise.all([...answers, journal.drop()]);
      expect({ ran, answered }).toEqual({ ran: sent, answered: awaited });
    }),
    { seed: 1, numRuns: 300 },
  );
  expect(node.runtime.watchdog.pending).toBe(0);
});

it("a burst meets the queue limit, and a shutdown finishes what was sent before it", async () => {
  const { node, clock } = await testNode();
  const ran: number[] = [];
  const journal = await node.create(journalService(ran, 3));
  await journal.get();
  const accepted = [0, 1, 2].map((N) => journal.quick({ N }));
  expect((await faultOf(journal.quick({ N: 3 }))).subcode).toBe("InsufficientResources");
  await Promise.all(accepted);
  await clock.runUntil(Promise.all([journal.quick({ N: 4 }), node.close()]));
  expect(ran).toEqual([0, 1, 2, 4]);
});

it("a loop of awaited requests lets the event loop turn", async () => {
  const { node } = await testNode();
  const journal = await node.create(journalService([]));
  let turns = 0;
  const count = () => void (++turns < 3 && setImmediate(count));
  setImmediate(count);
  let N = 0;
  while (turns < 3 && N < 10_000_000) await journal.quick({ N: N++ });
  expect(turns).toBe(3);
});
