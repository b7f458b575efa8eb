/** Deadlock detection on the wait-for graph. A task counts as waiting for every request it made that is not one-way. */
import { Fault } from "../contract/fault.js";
import type { Call } from "./call.js";

export function* waitsFor(call: Call): Generator<Call> {
  yield* call.awaits ?? [];
  yield* call.owner?.blockers?.(call) ?? [];
}

/**
 * Searches depth first, without recursion, as a chain of partners can be long. Adds calls that lead to no cycle to
 * `clear`.
 */
function findCycle(start: Call, clear: Set<Call>): Call[] | undefined {
  const path = [start];
  const onPath = new Set(path);
  const unexplored = [waitsFor(start)];
  while (path.length > 0) {
    const step = unexplored.at(-1)!.next();
    if (step.done) {
      const explored = path.pop()!;
      unexplored.pop();
      onPath.delete(explored);
      clear.add(explored);
    } else if (onPath.has(step.value)) {
      return path.slice(path.indexOf(step.value));
    } else if (!clear.has(step.value)) {
      path.push(step.value);
      onPath.add(step.value);
      unexplored.push(waitsFor(step.value));
    }
  }
  return undefined;
}

/** Faults the newest call of the cycle, since that is the one that closed it. */
function breakCycle(cycle: Call[]): void {
  const victim = cycle.filter((call) => call.parent !== undefined).reduce((a, b) => (a.order > b.order ? a : b));
  const next = cycle.indexOf(victim) + 1;
  const labels = [...cycle.slice(next), ...cycle.slice(0, next)].map((call) => call.label);
  victim.abandon(deadlockFault(labels));
}

export function deadlockFault(labels: readonly string[]): Fault {
  const reason =
    `Deadlock: ${labels.join(" waits for ")}, which waits for ${labels[0]}. ` +
    "Break the circle with a one-way post, self.defer, or an optional partner.";
  return new Fault("Deadlock", reason);
}

/** Finds and breaks deadlocks. Only a new call can close a cycle, so the search starts from `newCalls` alone. */
export function resolveDeadlocks(newCalls: readonly Call[]): void {
  const clear = new Set<Call>();
  for (const call of newCalls) {
    while (call.parent !== undefined && !clear.has(call)) {
      const cycle = findCycle(call, clear);
      if (cycle !== undefined && !cycle.some((member) => member.owner?.unblock?.(member))) breakCycle(cycle);
    }
  }
}
