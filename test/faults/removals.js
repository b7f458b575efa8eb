// npm run simulate:removals -- [--histories N] [--jobs N] [words of a name]. It takes out each mechanism in turn, and
// prints after how many histories the simulation notices.
import { availableParallelism } from "node:os";
import { applyPatches, withSimulation } from "./bundle.js";
import { MECHANISMS } from "./mechanisms.js";
import { countsIn } from "./options.js";

const { histories, jobs, words } = countsIn({ histories: 3000, jobs: availableParallelism() });
const chosen = MECHANISMS.filter(([, name]) => words.length === 0 || words.some((word) => name.includes(word)));
if (chosen.length === 0) throw new Error(`No mechanism's name has any of these words: ${words.join(", ")}`);
// A patch that does not apply is reported before any time is spent.
for (const [, , ...patches] of chosen) applyPatches(patches);

console.log("| Promise | Mechanism taken out | Histories | Broken rule |\n| --- | --- | --- | --- |");
const rows = [];
let [next, printed] = [0, 0];
async function work(runIntact) {
  while (next < chosen.length) {
    const index = next++;
    const [promise, name, ...patches] = chosen[index];
    const outcome = await withSimulation(patches, (run) => run({ seed: 1, histories, lines: 0 }));
    const { seed, rule } = outcome.failures[0] ?? {};
    if (seed !== undefined && (await runIntact({ seed, histories: 1, lines: 0 })).failures.length > 0) {
      throw new Error(`Seed ${seed} fails with nothing taken out, so it shows nothing about "${name}"`);
    }
    if (rule === undefined) process.exitCode = 1;
    rows[index] = `| ${promise} | ${name} | ${outcome.histories} | ${rule ?? "NOT NOTICED"} |`;
    while (rows[printed] !== undefined) console.log(rows[printed++]);
  }
}
await withSimulation([], (run) => Promise.all(Array.from({ length: jobs }, () => work(run))));
