import type { Health } from "../../dss/instance/health.js";
import { isUnhealthy, type ServiceStatus } from "../../dss/instance/health-survey.js";

export interface Problem {
  readonly service: string;
  readonly health: Health;
  readonly reason?: string;
  readonly since: string;
  readonly forMs: number;
}

export interface NodeHealth {
  readonly status: "ok" | "starting" | "unhealthy" | "stopping";
  readonly problems: readonly Problem[];
  /** The other services that are not ok. They leave the status alone. */
  readonly warnings: readonly Problem[];
}

/** A service that somebody creates or drops is no trouble, but the node is not ready until its own have started. */
function isProblem({ health, instance }: ServiceStatus): boolean {
  if (health !== "starting") return isUnhealthy(health);
  return instance!.plan.origin !== undefined || instance!.plan.retriesStart === true;
}

function problemOf({ path, health, reason, since, duration }: ServiceStatus): Problem {
  return { service: path, health, reason, since: since.toISOString(), forMs: Math.round(duration) };
}

export function nodeHealth(statuses: readonly ServiceStatus[], closing: boolean): NodeHealth {
  const problems = statuses.filter(isProblem).map(problemOf);
  const warnings = statuses.filter((each) => each.health !== "ok" && !isProblem(each)).map(problemOf);
  if (closing) return { status: "stopping", problems, warnings };
  if (problems.length === 0) return { status: "ok", problems, warnings };
  const isStarting = problems.every(({ health }) => health === "starting");
  return { status: isStarting ? "starting" : "unhealthy", problems, warnings };
}
