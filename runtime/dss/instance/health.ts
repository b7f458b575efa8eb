/** The one judgement of a service's health, which /healthz, /diagnostics, /metrics and the console all show. */
import type { Call } from "../call/call.js";
import { waitsFor } from "../call/deadlock.js";
import { messageOf } from "../contract/fault.js";
import { jobOf } from "../queue/mailbox.js";
import type { ServicePlan } from "../service/plan.js";
import { FAULTING_FOR_MS } from "./fault-history.js";
import type { Instance } from "./instance.js";
import { relayOf } from "./relay.js";

export const HEALTHS = [
  "ok",
  "faulting",
  "blocked",
  "starting",
  "restarting",
  "stopping",
  "failed",
  "unsaved",
] as const;
export type Health = (typeof HEALTHS)[number];

export interface HealthReport {
  readonly health: Health;
  /** Undefined when there is nothing to explain. */
  readonly reason?: string | undefined;
  /** When the service entered this health, on the node's steady clock. */
  readonly at: number;
}

export type Trouble = Required<HealthReport>;

/** What remains of a service that was dropped for failing, or that the loader could not start. */
export interface FailedService {
  /** How far it got: it could not be launched, its start failed, or it ran and was dropped. */
  readonly kind: "launch" | "start" | "drop";
  /** The plan to launch again, if the start is retried. */
  readonly retry?: ServicePlan | undefined;
  readonly reason: string;
  /** When it first failed, on the node's steady clock. */
  readonly at: number;
  readonly contractId: string;
  readonly restarts: number;
}

export const BLOCKED_AFTER_MS = 2000;
const MAX_NAMED_WAITS = 3;

/** Names the requests and other waits that a task is in, if the runtime knows of any. */
function waitsOf(task: Call | undefined): string | undefined {
  const labels = [...new Set([...(task === undefined ? [] : waitsFor(task))].map(({ label }) => label))];
  return labels.length === 0 ? undefined : `waits for ${labels.slice(0, MAX_NAMED_WAITS).join(", ")}`;
}

/** Says who suffers from a task that has held the lock for long. Undefined if nobody does. */
function harmOf({ mailbox, runtime }: Instance, holder: Call, heldSince: number): string | undefined {
  if (holder.isAbandoned) return "its caller has given up";
  if (mailbox.waiting.length > 0) return "other tasks wait behind it";
  if ((mailbox.lastGiveUpAt ?? -Infinity) > heldSince) return "requests have timed out behind it";
  const isOwnTask = jobOf(holder).operation === undefined;
  return isOwnTask && mailbox.heldFor(holder) >= runtime.watchdog.defaultTimeout ? "it does not end" : undefined;
}

function blockage(instance: Instance): Trouble | undefined {
  const { mailbox, runtime } = instance;
  for (const holder of mailbox.holders) {
    const heldFor = mailbox.heldFor(holder);
    if (jobOf(holder).behavior === "independent" || heldFor < BLOCKED_AFTER_MS) continue;
    const at = runtime.clock.elapsed() - heldFor;
    const harm = harmOf(instance, holder, at);
    if (harm === undefined) continue;
    const clauses = [`${holder.label} holds the lock`, waitsOf(holder)].filter(Boolean);
    return { health: "blocked", reason: `${clauses.join(" and ")}; ${harm}`, at };
  }
  return undefined;
}

function faulting({ faults, runtime }: Instance): Trouble | undefined {
  if (faults === undefined || runtime.clock.elapsed() - faults.lastAt >= FAULTING_FOR_MS) return undefined;
  const { operation, reason } = faults.recent.at(-1)!;
  return { health: "faulting", reason: `${operation}: ${reason}`, at: faults.firstAt };
}

function reported({ definition, incarnation, statusSince }: Instance): Trouble | undefined {
  try {
    const own = definition.options.health?.({ state: incarnation.state as object, locals: incarnation.locals });
    return (
      own && {
        health: "faulting",
        reason: String(own.reason),
        at: Number.isFinite(own.since) ? own.since : statusSince,
      }
    );
  } catch (error) {
    return { health: "faulting", reason: `Its health function threw: ${messageOf(error)}`, at: statusSince };
  }
}

function unsaved({ saver, statusSince }: Instance): Trouble | undefined {
  const reason = saver?.lastFailure;
  return reason === undefined ? undefined : { health: "unsaved", reason, at: saver!.failingSince ?? statusSince };
}

export function healthOf(instance: Instance): HealthReport {
  const { status, statusSince: at, supervisor, definition } = instance;
  // A failure stands while the service is being dropped, and until another start has succeeded.
  const failed = instance.runtime.failedServices.get(instance.path);
  if (failed !== undefined) return { health: "failed", reason: failed.reason, at: failed.at };
  switch (status) {
    case "running": {
      const trouble =
        relayOf(definition.options)?.trouble?.(instance) ??
        blockage(instance) ??
        unsaved(instance) ??
        reported(instance) ??
        faulting(instance);
      return trouble ?? { health: "ok", at };
    }
    case "starting": {
      const waits = waitsOf(instance.firstStart);
      return { health: status, reason: waits && `Its start ${waits}`, at };
    }
    case "restarting":
    case "failed":
      return { health: status, reason: supervisor!.reason, at: supervisor!.failedAt ?? at };
    default:
      return { health: "stopping", at };
  }
}
