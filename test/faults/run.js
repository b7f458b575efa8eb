// npm run simulate -- [--histories N] [--seed N] [--jobs N] [--lines N] [--keep-going]. See docs/fault-simulation.md.
import { availableParallelism } from "node:os";
import { withSimulation } from "./bundle.js";
import { countsIn } from "./options.js";

const BATCH = 1000;

const options = countsIn({ histories: 1000, seed: 1, jobs: availableParallelism(), lines: 60 }, ["keep-going"]);
const { histories, seed: first, jobs, lines, "keep-going": keepsGoing, words } = options;
if (words.length > 0)
  throw new Error(`"${words[0]}" is no option. To run that many histories, write --histories before it.`);

const began = performance.now();
const total = { histories: 0, faults: 0, effects: 0, ms: 0 };
const failures = [];
await withSimulation([], (run) => {
  const size = Math.min(BATCH, Math.ceil(histories / jobs));
  let next = first;
  const work = async () => {
    while (next < first + histories && (keepsGoing || failures.length === 0)) {
      const batch = { seed: next, histories: Math.min(size, first + histories - next) };
      next += size;
      const outcome = await run({ ...batch, lines: keepsGoing ? 0 : lines, keepsGoing });
      for (const name in total) total[name] += outcome[name];
      failures.push(...outcome.failures);
    }
  };
  return Promise.all(Array.from({ length: jobs }, work));
});

for (const { seed, promise, rule, report } of failures.sort((a, b) => a.seed - b.seed)) {
  console.log(keepsGoing ? `Seed ${seed} breaks promise ${promise}, "${rule}": ${report}` : `${report}\n`);
}
const hours = (total.ms / 3_600_000).toFixed(1);
const seconds = ((performance.now() - began) / 1000).toFixed(0);
console.log(
  `${total.histories} histories, ${total.faults} faults, ${total.effects} effects, ${hours} simulated hours in ${seconds} s:`,
  `${failures.length} with a violation`,
);
process.exitCode = failures.length > 0 ? 1 : 0;
