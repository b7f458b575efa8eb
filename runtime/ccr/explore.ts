import { checkCount } from "./checks.js";
import { realClock } from "./clock.js";
import { VirtualClock } from "./virtual-clock.js";

/** How many schedules `explore` tries, and how long each may take. */
export interface ExploreOptions {
  /** How many schedules to try, with the seeds 1, 2, 3 and so on. Default 100. */
  readonly runs?: number;
  /** Runs only this seed, to repeat a failure. */
  readonly seed?: number;
  /** Milliseconds of real time after which a run counts as hung. Default 10,000. */
  readonly timeout?: number;
}

type Scenario = (run: { readonly clock: VirtualClock; readonly seed: number }) => unknown;

async function runOnce(scenario: Scenario, seed: number, timeout: number): Promise<void> {
  let giveUp!: (error: Error) => void;
  const hung = new Promise<never>((_, reject) => (giveUp = reject));
  const reason = `It did not finish in ${timeout} ms of real time. Does it wait for a timer without moving the clock?`;
  const timer = realClock.setTimer(timeout, () => giveUp(new Error(reason)));
  try {
    await Promise.race([scenario({ clock: new VirtualClock({ seed }), seed }), hung]);
  } finally {
    timer.cancel();
  }
}

/**
 * Runs a scenario again and again, each time on a virtual clock with another seed. At the first failure it rejects
 * with an error that has that `seed`, and the scenario's own error as its `cause`.
 */
export async function explore(scenario: Scenario, options: ExploreOptions = {}): Promise<void> {
  const { runs = 100, seed: only, timeout = 10_000 } = options;
  checkCount("runs", runs, 1);
  if (only !== undefined) checkCount("seed", only, 0);
  for (let seed = only ?? 1; seed <= (only ?? runs); seed++) {
    try {
      await runOnce(scenario, seed, timeout);
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : String(cause);
      const message = `The schedule of seed ${seed} fails, and { seed: ${seed} } repeats it: ${reason}`;
      throw Object.assign(new Error(message, { cause }), { seed });
    }
  }
}
