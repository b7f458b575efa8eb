import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { holdsSecrets } from "../data/fields/options.js";
import { stateNamespace } from "../dss/contract/contract.js";
import type { Runtime } from "../dss/instance/runtime.js";
import { definitionOf } from "../dss/service/definition.js";
import type { LogSink } from "../dss/service/log.js";
import type { ServicePlan } from "../dss/service/plan.js";
import type { Service } from "../dss/service/service-types.js";
import type { StateStore } from "../dss/service/state-store.js";
import { locate } from "../store/locate.js";
import { packageFolder } from "../store/package-files.js";
import { followLinks } from "../store/replace-file.js";
import { StateFile } from "../store/state-file.js";
import { STORE, visibleSegments } from "./mounted-files.js";

/** Windows takes a name such as `aux` or `com1` for a device, whatever follows its dot. No service's path has a `%`. */
const storedName = (path: string): string =>
  process.platform === "win32" ? path.replace(/\/(con|prn|aux|nul|(?:com|lpt)\d)(?=[./]|$)/gi, "/$1%") : path;

/** The file in the code, else one in store/ for a service that could not do without. Relative to the root. */
export function defaultStateFile(service: Service, path: string): string | undefined {
  const { initialState, persist } = definitionOf(service).options;
  return initialState?.file ?? (persist === "onChange" ? `store${storedName(path)}.config.xml` : undefined);
}

/** Where a state file that ships with the package is saved, since an upgrade replaces the package. Else undefined. */
export function usersCopyOf(file: string, root: string): string | undefined {
  const segments = existsSync(file) && visibleSegments(join(packageFolder, "manifests"), followLinks(file));
  return segments ? join(root, STORE, "manifests", ...segments) : undefined;
}

const GENERATED_SEGMENT = /\/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** Where a service below a prefix saves in place of `file`, which the other includes of its manifest start from too. */
export function scopedCopyOf(file: string, path: string, root: string): string {
  const stable = path.replace(GENERATED_SEGMENT, "");
  return stable === path
    ? join(root, STORE, `${storedName(path)}.config.xml`)
    : join(root, STORE, storedName(stable), basename(file));
}

/** The files that a service's secrets are in, or will be once it saves. */
export function filesWithSecrets(plan: ServicePlan, path: string, root: string): string[] {
  const file = holdsSecrets(plan.service.contract.state)
    ? (plan.stateFile ?? defaultStateFile(plan.service, path))
    : undefined;
  if (file === undefined) return [];
  const named = locate(file, root).path;
  return [
    named,
    usersCopyOf(named, root) ?? named,
    ...(plan.scope === undefined ? [] : [scopedCopyOf(named, path, root)]),
  ];
}

export function stateFileFor(plan: ServicePlan, path: string, root: string, log: LogSink): StateStore | undefined {
  const file = plan.stateFile ?? defaultStateFile(plan.service, path);
  if (file === undefined) return undefined;
  const { contract } = plan.service;
  const named = locate(file, root).path;
  const isShared = plan.scope !== undefined && !plan.savesInPlace && file !== `store${storedName(path)}.config.xml`;
  const copy = isShared ? scopedCopyOf(named, path, root) : usersCopyOf(named, root);
  if (copy !== undefined && existsSync(copy) && existsSync(named)) {
    log({ level: "info", source: path, message: `It starts from ${copy}. Delete that to go back to ${named}.` });
  }
  return new StateFile(copy ?? named, contract.state, {
    template: copy && named,
    namespace: stateNamespace(contract),
    warn: (message) => log({ level: "warning", source: path, message }),
  });
}

export function storeFor(
  plan: ServicePlan,
  path: string,
  { root, host }: Runtime,
  membership: { storeFor(plan: ServicePlan, path: string): StateStore | undefined } | undefined,
): StateStore | undefined {
  if (plan.store !== undefined) return plan.store;
  if (plan.fleet !== undefined) {
    if (!["state", "singleton"].includes(plan.fleet)) throw new TypeError('`fleet` is "state" or "singleton"');
    if (membership !== undefined) return membership.storeFor(plan, path);
    const message = `It asks for the fleet's store, but this node has no --nats. So it runs alone, and from its file.`;
    host.log({ level: "warning", source: path, message });
  }
  return stateFileFor(plan, path, root, host.log);
}
