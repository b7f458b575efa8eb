/** A singleton's health travels in its lease, so that every node that lists the singleton can show it. */
import { realClock } from "../../ccr/clock.js";
import { HEALTHS, type HealthReport } from "../../dss/instance/health.js";
import type { FleetContext } from "./context.js";
import { entryIn, entryText, OwnerEntry } from "./kv/entries.js";

/** A lease must stay small enough to be written, whatever a service has thrown. */
const MAX_REASON_LENGTH = 1000;

export function leaseText({ holder, names }: FleetContext, { health, reason, at }: HealthReport): string {
  const trouble = { Health: health, Reason: reason?.slice(0, MAX_REASON_LENGTH), For: realClock.elapsed() - at };
  return entryText(OwnerEntry, { Holder: holder, Node: names.node, Trouble: health === "ok" ? undefined : trouble });
}

/** A lease that says nothing of health, or cannot be read, counts as healthy. */
export function healthInLease(text = ""): HealthReport {
  const now = realClock.elapsed();
  try {
    const { Node, Trouble } = entryIn(OwnerEntry, text);
    const health = HEALTHS.find((each) => each === Trouble?.Health);
    if (health === undefined) return { health: "ok", at: now };
    return { health, reason: Trouble!.Reason && `On ${Node}: ${Trouble!.Reason}`, at: now - Trouble!.For };
  } catch {
    return { health: "ok", at: now };
  }
}
