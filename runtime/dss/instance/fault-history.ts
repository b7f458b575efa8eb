import type { Clock } from "../../ccr/clock.js";
import { truncate } from "../../data/truncate.js";
import type { Fault, FaultSubcode } from "../contract/fault.js";

/** How long a service counts as faulting after a fault. */
export const FAULTING_FOR_MS = 10_000;
const KEPT = 10;
const MAX_REASON = 1000;

export interface PastFault {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly operation: string;
  readonly subcode: FaultSubcode;
  readonly reason: string;
}

/** How often a service's requests and tasks have failed, and the latest few. */
export class FaultHistory {
  total = 0;
  /** Oldest first. */
  readonly recent: PastFault[] = [];
  /** When the latest fault came, on the steady clock. */
  lastAt = -Infinity;
  /** When the latest run of faults began, on the steady clock. */
  firstAt = -Infinity;

  add(clock: Clock, operation: string, { subcode, reason }: Fault): void {
    const [time, at] = [clock.now(), clock.elapsed()];
    if (at - this.lastAt >= FAULTING_FOR_MS) this.firstAt = at;
    this.lastAt = at;
    this.total++;
    if (this.recent.push({ time, operation, subcode, reason: truncate(reason, MAX_REASON) }) > KEPT) {
      this.recent.shift();
    }
  }
}
