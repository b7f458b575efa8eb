import type { ServiceSettings } from "../../service/service-types.js";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 10_000;

/** Decides whether a failed service may restart, and how soon. */
export class RestartBudget {
  readonly limit: number;
  readonly within: number;
  private recent: number[] = [];

  constructor({ limit = 5, within = 60_000 }: ServiceSettings["restart"] = {}) {
    this.limit = limit;
    this.within = within;
  }

  /**
   * Uses up a restart and returns its backoff delay, which doubles with each recent restart. Undefined when the budget
   * is spent.
   */
  take(now: number): number | undefined {
    this.recent = this.recent.filter((time) => now - time < this.within);
    if (this.recent.length >= this.limit) return undefined;
    return Math.min(FIRST_DELAY_MS * 2 ** (this.recent.push(now) - 1), MAX_DELAY_MS);
  }
}
