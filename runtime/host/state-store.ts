import { blueprintOf } from "../dss/blueprint.js";
import { stateNamespace } from "../dss/contract.js";
import type { LogSink } from "../dss/log.js";
import type { ServicePlan } from "../dss/plan.js";
import type { StateStore } from "../dss/saver.js";
import { locate } from "../store/locate.js";
import { StateFile } from "../store/state-file.js";

/** The plan's file, else the one in the code, else one in store/ for a service that could not do without. */
export function stateFileFor(plan: ServicePlan, path: string, root: string, log: LogSink): StateStore | undefined {
  const { initialState, persist } = blueprintOf(plan.service).options;
  const fallback = persist === "onChange" ? `store${path}.config.xml` : undefined;
  const file = plan.stateFile ?? initialState?.file ?? fallback;
  if (file === undefined) return undefined;
  const { contract } = plan.service;
  return new StateFile(locate(file, root).path, contract.state, {
    namespace: stateNamespace(contract),
    warn: (message) => log({ level: "warning", source: path, message }),
  });
}
