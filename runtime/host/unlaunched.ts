/** Keeps what the loader could not even launch visible as failed, as an instance does for a start that fails. */
import type { Runtime } from "../dss/instance/runtime.js";
import { definitionOf } from "../dss/service/definition.js";
import type { Service } from "../dss/service/service-types.js";

/** Something that the node was asked to run. */
export interface Unlaunched {
  /** What to list it under if it has no path of its own, or the path is another's. */
  readonly fallbackPath: string;
  readonly path?: string | undefined;
  readonly service?: Service | undefined;
  readonly contractId: string;
  readonly reason: string;
}

/** The path that a service would have had, unless it is a generated one. */
export function wantedPath({ path, service }: Pick<Unlaunched, "path" | "service">): string | undefined {
  const definition = service && definitionOf(service);
  return path ?? (definition?.options.multiple ? undefined : definition?.path);
}

/** Call it after all that starts alongside has its path. Returns the path that the failure is listed under. */
export function recordUnlaunched(runtime: Runtime, unlaunched: Unlaunched): string {
  const { fallbackPath, contractId, reason } = unlaunched;
  const wanted = wantedPath(unlaunched);
  const path = wanted === undefined || runtime.registry.at(wanted) !== undefined ? fallbackPath : wanted;
  runtime.recordFailure(path, { kind: "launch", reason, contractId, restarts: 0 });
  return path;
}
