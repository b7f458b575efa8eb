/** The health of all of a node's services. /healthz, /diagnostics and /metrics show this list, and judge nothing. */
import { healthOf, type Health, type HealthReport } from "./health.js";
import type { Instance } from "./instance.js";
import type { Runtime } from "./runtime.js";

const MAX_REASON = 1000;
const UNHEALTHY: readonly Health[] = ["blocked", "unsaved", "restarting", "failed"];

/** Takes the node's tokens out of a text. */
export type Conceal = (text: string) => string;

/** The health of one service, which need not be running. */
export interface ServiceStatus {
  readonly path: string;
  readonly contractId: string;
  /** Undefined if only the record of its failure is left. */
  readonly instance: Instance | undefined;
  readonly health: Health;
  readonly reason: string | undefined;
  /** Milliseconds in this health, on the steady clock. */
  readonly duration: number;
  /** The present date less `duration`, so it stays right after the machine's time has been set. */
  readonly since: Date;
  readonly restarts: number;
}

/** Whether it makes its node unhealthy. A service that answers with faults is doing its job. */
export const isUnhealthy = (health: Health): boolean => UNHEALTHY.includes(health);

function explained({ clock }: Runtime, { health, reason, at }: HealthReport, conceal: Conceal) {
  const duration = Math.max(0, clock.elapsed() - at);
  const text = reason && conceal(reason);
  const cut = text !== undefined && text.length > MAX_REASON ? `${text.slice(0, MAX_REASON)}…` : text;
  // The cut, or a service's own text, may leave half a surrogate pair, which not every format can carry.
  const whole = cut?.replace(/\p{Surrogate}/gu, "\ufffd");
  return { health, reason: whole, duration, since: new Date(Math.round(clock.now() - duration)) };
}

/** The status of a service that holds its path. */
export function statusOf(instance: Instance, conceal: Conceal): ServiceStatus {
  const { runtime, path, definition, supervisor } = instance;
  const report = explained(runtime, healthOf(instance), conceal);
  return { path, contractId: definition.contract.id, instance, restarts: supervisor?.restarts ?? 0, ...report };
}

/** One status for each path. It takes no service's lock, so it answers while services are blocked. */
export function surveyHealth(runtime: Runtime, conceal: Conceal): ServiceStatus[] {
  const statuses = [...runtime.registry.instances].map((instance) => statusOf(instance, conceal));
  const held = new Set(statuses.map(({ path }) => path));
  for (const [path, { contractId, restarts, reason, at }] of runtime.failedServices) {
    if (held.has(path)) continue;
    const report = explained(runtime, { health: "failed", reason, at }, conceal);
    statuses.push({ path, contractId, instance: undefined, restarts, ...report });
  }
  return statuses;
}
