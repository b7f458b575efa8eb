import type { Call } from "../call/call.js";
import { jobOf } from "../queue/mailbox.js";
import type { Instance } from "./instance.js";

export const HEALTHS = ["ok", "faulting", "blocked", "starting", "restarting", "stopping"] as const;
export type Health = (typeof HEALTHS)[number];

const FAULTING_FOR_MS = 10_000;
const BLOCKED_AFTER_MS = 2000;

export function healthOf({ status, mailbox, faults, runtime }: Instance): Health {
  if (status !== "running") return status === "stopped" ? "stopping" : status;
  const stuck = (call: Call): boolean =>
    jobOf(call).behavior !== "independent" && mailbox.heldFor(call) >= BLOCKED_AFTER_MS;
  if (mailbox.holders.some(stuck) && mailbox.waiting.length > 0) return "blocked";
  return runtime.clock.now() - (faults?.recent.at(-1)?.time ?? -Infinity) < FAULTING_FOR_MS ? "faulting" : "ok";
}
