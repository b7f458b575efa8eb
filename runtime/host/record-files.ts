import { holdsSecrets } from "../data/fields/options.js";
import type { PlannedRecord } from "../manifest/plan.js";
import type { MountedFiles } from "./mounted-files.js";

/** Mounts the files that a record names, except a state file that may hold secrets. The record need not start. */
export function mountFilesOf({ partners, service, source }: PlannedRecord, files: MountedFiles): void {
  for (const { role, target } of partners) {
    // Nothing is known of the state of a service whose module is missing or does not load.
    if (target.kind !== "file" || (role === "state" && service === undefined)) continue;
    if (role === "state" && holdsSecrets(service!.contract.state)) files.withhold(target.path);
    else files.add(target.path, source.folder);
  }
}
