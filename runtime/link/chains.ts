/**
 * Lets the search for deadlock see across links. A request that a task waits for carries a ticket, after the tickets
 * of the requests that led to it. When one of its own tickets comes back, a node knows which of its calls waits for
 * the newcomer, and the rest is as on one node.
 */
import type { Call } from "../dss/call/call.js";
import type { Watchdog } from "../dss/call/watchdog.js";
import { Prober, type OutboundCall } from "./probes.js";
import { LIMIT, list, name, optional } from "./protocol.js";

/** What the links of one node share. */
export interface LinkContext {
  readonly watchdog: Watchdog;
  readonly chains: Chains;
}

/** A call, oldest first. Only one that crossed a link has a ticket. */
export type Step = readonly [label: string, ticket?: string];

export const stepsIn = (field: unknown): Step[] =>
  list(field)
    .slice(-LIMIT.chainSteps)
    .map((step) => [name(list(step)[0]), optional(list(step)[1], name)]);

export class Chains {
  /** Hard to guess, so that only a node which was called can claim to be waited for. */
  private readonly prefix = crypto.getRandomValues(new Uint32Array(2)).reduce((all, n) => all + n.toString(36), "");
  private issued = 0;
  private readonly byTicket = new Map<string, Call>();
  private readonly outboundCalls = new Map<Call, OutboundCall>();
  readonly prober = new Prober(this.outboundCalls);
  private readonly inherited = new WeakMap<Call, readonly Step[]>();
  private readonly detours = new WeakMap<Call, string>();

  get size(): number {
    return this.outboundCalls.size;
  }

  /** The chain for a call that leaves, and that has a parent. */
  depart(call: Call, label: string, send: OutboundCall["send"]): Step[] {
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

  /** Whether a call that only passes through this node has a chain to carry on. */
  isInherited(call: Call): boolean {
    return this.inherited.has(call);
  }

  arrive(call: Call, steps: readonly Step[]): void {
    this.inherited.set(call, steps);
    const at = steps.findLastIndex(([, ticket]) => ticket !== undefined && this.byTicket.has(ticket));
    if (at < 0) return;
    const waiter = this.byTicket.get(steps[at]![1]!)!;
    call.parent = waiter;
    const unseen = steps.slice(at + 1, -1);
    this.detours.set(waiter, unseen.map(([label]) => ` waits for ${label}`).join(""));
  }

  /** The calls on other nodes through which this one came back, to follow its label. */
  detourOf(call: Call): string {
    return call.awaits?.size ? (this.detours.get(call) ?? "") : "";
  }

  settle(call: Call): void {
    const ticket = this.outboundCalls.get(call)?.ticket;
    if (ticket === undefined) return;
    this.outboundCalls.delete(call);
    this.byTicket.delete(ticket);
  }
}
