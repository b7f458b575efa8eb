import type { Runtime } from "../dss/instance/runtime.js";
import type { Service } from "../dss/service/service-types.js";
import type { Catalog } from "./catalog/catalog.js";
import type { MountedFiles } from "./mounted-files.js";
import type { NodeLog } from "./node-log.js";

/** The parts of a node that its optional features may use. */
export interface NodeContext {
  readonly runtime: Runtime;
  readonly log: NodeLog;
  readonly catalog: Catalog;
  readonly files: MountedFiles;
  readonly systemServices: readonly Service[];
}
