import type { Fault, FaultSubcode } from "../contract/fault.js";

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

  add(time: number, operation: string, { subcode, reason }: Fault): void {
    this.total++;
    if (this.recent.push({ time, operation, subcode, reason: reason.slice(0, MAX_REASON) }) > KEPT) {
      this.recent.shift();
    }
  }
}
