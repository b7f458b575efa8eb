import { healthOf, type Health } from "../../dss/instance/health.js";
import type { Runtime } from "../../dss/instance/runtime.js";

export interface Problem {
  readonly service: string;
  readonly health: Health;
  readonly reason?: string;
}

export interface NodeHealth {
  readonly status: "ok" | "starting" | "unhealthy" | "stopping";
  readonly problems: readonly Problem[];
}

/** A service that answers with faults is doing its job, and one that somebody creates or drops is no trouble. */
export function nodeHealth({ registry, failedServices, closing }: Runtime): NodeHealth {
  const problems: Problem[] = [...failedServices].map(([service, { reason }]) => ({
    service,
    health: "failed",
    reason,
  }));
  for (const instance of registry.instances) {
    const { health } = healthOf(instance);
    const isAwaited = health === "starting" && instance.plan.origin !== undefined;
    if (isAwaited || health === "blocked" || health === "restarting" || health === "failed")
      problems.push({ service: instance.path, health });
  }
  if (closing) return { status: "stopping", problems };
  if (problems.length === 0) return { status: "ok", problems };
  return { status: problems.every(({ health }) => health === "starting") ? "starting" : "unhealthy", problems };
}
