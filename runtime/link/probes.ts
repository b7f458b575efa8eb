/**
 * Distributed deadlock detection by edge chasing, for cycles made of several call chains, none of which returns to its
 * own node. An unanswered request sends a probe, which each node forwards along the wait-for edges. A probe that
 * returns to its initiator has found a cycle. It then goes round again, to admit a reader ahead of a waiting writer if
 * that breaks the cycle. If it returns again, the initiator faults. docs/link-protocol.md lists the steps.
 */
import { realClock, type Clock } from "../ccr/clock.js";
import type { Call } from "../dss/call/call.js";
import { deadlockFault, waitsFor } from "../dss/call/deadlock.js";
import type { Job } from "../dss/service/definition.js";
import { LIMIT, list, name, wholeNumber, type Frame } from "./protocol.js";

const PERIOD_MS = 200;
/** A request probes in every period up to this many, and after that once in this many. */
const EAGER_PERIODS = 5;

export interface Probe {
  /** The ticket of the request that initiated the probe. */
  readonly ticket: string;
  /** Even on the probe's first pass round the cycle, and odd on the second. */
  readonly round: number;
  readonly labels: readonly string[];
}

/** A request that has left this node and that a task waits for. */
export interface OutboundCall {
  readonly call: Call;
  readonly ticket: string;
  send(probe: Probe): void;
  periods: number;
  /** The last round forwarded in this period, by the probe's ticket, so that no round is forwarded twice. */
  passed: Map<string, number> | undefined;
}

export const probeIn = ([, , ticket, round, labels]: Frame): Probe => ({
  ticket: name(ticket),
  round: wholeNumber(round),
  labels: list(labels).slice(0, LIMIT.chainSteps).map(name),
});

function holdsLock(call: Call): boolean {
  for (let task = call.parent; task !== undefined; task = task.parent) {
    if (task.stage === "running" && (task.job as Job).behavior !== "independent") return true;
  }
  return false;
}

export class Prober {
  private isPlanned = false;

  constructor(
    private readonly outboundCalls: ReadonlyMap<Call, OutboundCall>,
    private readonly clock: Clock,
  ) {}

  /** Starts the probe timer, which runs for as long as any outbound call is unanswered. */
  watch(): void {
    if (this.isPlanned) return;
    this.isPlanned = true;
    // A real timer must not keep the process alive.
    if (this.clock === realClock) setTimeout(() => this.probeAll(), PERIOD_MS).unref();
    else this.clock.setTimer(PERIOD_MS, () => this.probeAll());
  }

  /** Forwards a probe along the wait-for edges from `start`, the incoming request that the probe was sent for. */
  follow(start: Call, probe: Probe): void {
    const cameFrom = new Map<Call, Call | undefined>([[start, undefined]]);
    for (const call of cameFrom.keys()) {
      const outbound = this.outboundCalls.get(call);
      if (outbound === undefined) {
        for (const next of waitsFor(call)) if (!cameFrom.has(next)) cameFrom.set(next, call);
        continue;
      }
      const path: Call[] = [];
      for (let step = cameFrom.get(call); step !== undefined; step = cameFrom.get(step)) path.unshift(step);
      this.reach(outbound, path, probe);
    }
  }

  private reach(outbound: OutboundCall, path: readonly Call[], { ticket, round, labels: before }: Probe): void {
    const isSecondRound = round % 2 === 1;
    if (isSecondRound && path.some((call) => call.owner?.unblock?.(call))) return;
    // The first call of the path is skipped, since the probe's last label already names it.
    const labels = [...before, ...path.slice(1).map((call) => call.label.slice(0, LIMIT.nameLength))];
    if (outbound.ticket === ticket) {
      if (isSecondRound) outbound.call.abandon(deadlockFault(labels));
      else this.launch(outbound, round + 1);
    } else if (outbound.passed?.get(ticket) !== round && labels.length < LIMIT.chainSteps) {
      // Only the probe with the highest ticket completes a cycle, so that only one request of the cycle faults.
      if (outbound.ticket > ticket && holdsLock(outbound.call)) return;
      (outbound.passed ??= new Map()).set(ticket, round);
      outbound.send({ ticket, round, labels: [...labels, outbound.call.label.slice(0, LIMIT.nameLength)] });
    }
  }

  private launch(outbound: OutboundCall, round: number): void {
    outbound.send({ ticket: outbound.ticket, round, labels: [outbound.call.label.slice(0, LIMIT.nameLength)] });
  }

  private probeAll(): void {
    this.isPlanned = false;
    for (const outbound of this.outboundCalls.values()) {
      const periods = outbound.periods++;
      outbound.passed = undefined;
      const isDue = periods > 0 && (periods <= EAGER_PERIODS || periods % EAGER_PERIODS === 0);
      if (isDue && holdsLock(outbound.call)) this.launch(outbound, 2 * periods);
    }
    if (this.outboundCalls.size > 0) this.watch();
  }
}
