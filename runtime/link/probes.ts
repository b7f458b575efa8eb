/**
 * Finds chains of calls that cross between nodes, where no one chain comes back to where it began. A request that
 * stays unanswered sends a probe after itself, which each node passes along all that the request waits for. One that
 * returns has found a circle. It then goes round once more, to let a reader pass if that helps, before its call faults.
 */
import type { Call } from "../dss/call/call.js";
import { deadlockFault, waitsFor } from "../dss/call/deadlock.js";
import type { Job } from "../dss/service/definition.js";
import { LIMIT, list, name, wholeNumber, type Frame } from "./protocol.js";

const PERIOD_MS = 200;
/** After this many periods, a request probes only once in as many. */
const EAGER_PERIODS = 5;

export interface Probe {
  /** That of the request which sent it. */
  readonly ticket: string;
  /** Even on the first time round, and odd on the second. */
  readonly round: number;
  readonly labels: readonly string[];
}

/** A request that has left this node and that a task waits for. */
export interface OutboundCall {
  readonly call: Call;
  readonly ticket: string;
  send(probe: Probe): void;
  periods: number;
  /** The last round of each probe that it has passed on in this period. */
  passed: Map<string, number> | undefined;
}

export const probeIn = ([, , ticket, round, labels]: Frame): Probe => ({
  ticket: name(ticket),
  round: wholeNumber(round),
  labels: list(labels).slice(0, LIMIT.chainSteps).map(name),
});

function holdsUpOthers(call: Call): boolean {
  for (let task = call.parent; task !== undefined; task = task.parent) {
    if (task.stage === "running" && (task.job as Job).behavior !== "independent") return true;
  }
  return false;
}

export class Prober {
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly outboundCalls: ReadonlyMap<Call, OutboundCall>) {}

  /** Keeps probing for as long as any request is away. */
  watch(): void {
    this.timer ??= setTimeout(() => this.probeAll(), PERIOD_MS).unref();
  }

  /** The probe has come after `start`, a request that this node took. */
  follow(start: Call, probe: Probe): void {
    const cameFrom = new Map<Call, Call | undefined>([[start, undefined]]);
    for (const call of cameFrom.keys()) {
      const outbound = this.outboundCalls.get(call);
      if (outbound === undefined) {
        for (const next of waitsFor(call)) if (!cameFrom.has(next)) cameFrom.set(next, call);
        continue;
      }
      const way: Call[] = [];
      for (let step = cameFrom.get(call); step !== undefined; step = cameFrom.get(step)) way.unshift(step);
      this.reach(outbound, way, probe);
    }
  }

  private reach(outbound: OutboundCall, way: readonly Call[], { ticket, round, labels: before }: Probe): void {
    const isSecondRound = round % 2 === 1;
    if (isSecondRound && way.some((call) => call.owner?.unblock?.(call))) return;
    // The first on the way is the request that the last label stands for.
    const labels = [...before, ...way.slice(1).map((call) => call.label.slice(0, LIMIT.nameLength))];
    if (outbound.ticket === ticket) {
      if (isSecondRound) outbound.call.abandon(deadlockFault(labels));
      else this.launch(outbound, round + 1);
    } else if (outbound.passed?.get(ticket) !== round && labels.length < LIMIT.chainSteps) {
      // Of those in a circle that probe, only the one with the highest ticket gets round, so only one faults.
      if (outbound.ticket > ticket && holdsUpOthers(outbound.call)) return;
      (outbound.passed ??= new Map()).set(ticket, round);
      outbound.send({ ticket, round, labels: [...labels, outbound.call.label.slice(0, LIMIT.nameLength)] });
    }
  }

  private launch(outbound: OutboundCall, round: number): void {
    outbound.send({ ticket: outbound.ticket, round, labels: [outbound.call.label.slice(0, LIMIT.nameLength)] });
  }

  private probeAll(): void {
    this.timer = undefined;
    for (const outbound of this.outboundCalls.values()) {
      const periods = outbound.periods++;
      outbound.passed = undefined;
      const isDue = periods > 0 && (periods <= EAGER_PERIODS || periods % EAGER_PERIODS === 0);
      if (isDue && holdsUpOthers(outbound.call)) this.launch(outbound, 2 * periods);
    }
    if (this.outboundCalls.size > 0) this.watch();
  }
}
