/**
 * Extends deadlock detection across links. A request that a task waits for carries a call chain: the tickets (unique
 * ids) of the requests that led to it, then its own. A node that finds one of its own tickets in an incoming request
 * knows which of its calls waits for that request, and local deadlock detection does the rest.
 */
import type { Clock } from "../ccr/clock.js";
import type { Call } from "../dss/call/call.js";
import { Prober, type OutboundCall } from "./probes.js";
import { LIMIT, list, name, optional } from "./protocol.js";

/** One call of a chain, which lists the oldest first. Only a call that crossed a link has a ticket. */
export type Step = readonly [label: string, ticket?: string];

export const stepsIn = (field: unknown): Step[] =>
  list(field)
    .slice(-LIMIT.chainSteps)
    .map((step) => [name(list(step)[0]), optional(list(step)[1], name)]);

export class Chains {
  private issued = 0;
  private readonly byTicket = new Map<string, Call>();
  private readonly outboundCalls = new Map<Call, OutboundCall>();
  readonly prober: Prober;
  private readonly inherited = new WeakMap<Call, readonly Step[]>();
  private readonly remotePaths = new WeakMap<Call, string>();

  /** The ticket prefix is random, so that only a node that was really called can claim that a call waits for it. */
  constructor(
    clock: Clock,
    private readonly prefix = crypto.getRandomValues(new Uint32Array(2)).reduce((all, n) => all + n.toString(36), ""),
  ) {
    this.prober = new Prober(this.outboundCalls, clock);
  }

  get size(): number {
    return this.outboundCalls.size;
  }

  /** Issues a ticket for an outgoing call that a task waits for, and returns the chain to send with the call. */
  registerOutbound(call: Call, label: string, send: OutboundCall["send"]): Step[] {
    const ticket = `${this.prefix}.${(++this.issued).toString(36)}`;
    this.byTicket.set(ticket, call);
    this.outboundCalls.set(call, { call, ticket, send, periods: 0, passed: undefined });
    this.prober.watch();
    const own: Step = [label, ticket];
    const between: Call[] = [];
    for (let task: Call | undefined = call; task !== undefined; task = task.parent) {
      const before = this.inherited.get(task);
      if (before !== undefined) {
        const steps = between.slice(1).map((each): Step => [each.label.slice(0, LIMIT.nameLength)]);
        return [...before, ...steps.reverse(), own].slice(-LIMIT.chainSteps);
      }
      between.push(task);
    }
    return [own];
  }

  /** Whether the call arrived with a chain, which this node must pass on if it forwards the call. */
  isInherited(call: Call): boolean {
    return this.inherited.has(call);
  }

  registerInbound(call: Call, steps: readonly Step[]): void {
    this.inherited.set(call, steps);
    const at = steps.findLastIndex(([, ticket]) => ticket !== undefined && this.byTicket.has(ticket));
    if (at < 0) return;
    const waiter = this.byTicket.get(steps[at]![1]!)!;
    call.parent = waiter;
    const unseen = steps.slice(at + 1, -1);
    this.remotePaths.set(waiter, unseen.map(([label]) => ` waits for ${label}`).join(""));
  }

  /** A suffix for the call's label, naming the remote calls through which its chain returned to this node. */
  remotePathOf(call: Call): string {
    return call.awaits?.size ? (this.remotePaths.get(call) ?? "") : "";
  }

  settle(call: Call): void {
    const ticket = this.outboundCalls.get(call)?.ticket;
    if (ticket === undefined) return;
    this.outboundCalls.delete(call);
    this.byTicket.delete(ticket);
  }
}
