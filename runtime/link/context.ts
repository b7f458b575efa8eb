import { realClock, type Clock } from "../ccr/clock.js";
import type { Watchdog } from "../dss/call/watchdog.js";
import { Chains } from "./chains.js";

/** What the links of one node share. */
export class LinkContext {
  /** Times the links. It is the real clock whatever the node's clock is, unless the network is simulated too. */
  clock: Clock = realClock;
  /** Gives the jitter of retries. */
  random: () => number = Math.random;
  chains = new Chains(realClock);

  constructor(readonly watchdog: Watchdog) {}

  /** Takes time and chance from a simulation. No link may exist yet. */
  simulate(clock: Clock, random: () => number): void {
    this.clock = clock;
    this.random = random;
    this.chains = new Chains(clock, Math.floor(random() * 2 ** 52).toString(36));
  }
}
