import { blueprintOf } from "../dss/blueprint.js";
import { stateNamespace } from "../dss/contract.js";
import type { LogSink } from "../dss/log.js";
import type { ServicePlan } from "../dss/plan.js";
import type { StateStore } from "../dss/saver.js";
import type { Service } from "../dss/service-types.js";
import { locate } from "../store/locate.js";
import { StateFile } from "../store/state-file.js";

/** The file in the code, else one in store/ for a service that could not do without. Relative to the root. */
export function defaultStateFile(service: Service, path: string): string | undefined {
  const { initialState, persist } = blueprintOf(service).options;
  return initialState?.file ?? (persist === "onChange" ? `store${path}.config.xml` : undefined);
}

export function stateFileFor(plan: ServicePlan, path: string, root: string, log: LogSink): StateStore | undefined {
  const file = plan.stateFile ?? defaultStateFile(plan.service, path);
  if (file === undefined) return undefined;
  const { contract } = plan.service;
  return new StateFile(locate(file, root).path, contract.state, {
    namespace: stateNamespace(contract),
    warn: (message) => log({ level: "warning", source: path, message }),
  });
}
