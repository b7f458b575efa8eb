/** What `dsshost check` says of a description. */
import path from "node:path";
import { UrdfError, type Problem } from "./document.js";
import { readRobot } from "./load.js";

export interface UrdfReport {
  readonly links: number;
  readonly joints: number;
  readonly problems: readonly (Problem & { readonly severity: "error" | "warning" })[];
}

export function checkUrdf(file: string): UrdfReport {
  try {
    const { model, warnings } = readRobot(path.resolve(file), {});
    const problems = warnings.map((warning) => ({ ...warning, severity: "warning" as const }));
    return { links: model.links.size, joints: model.joints.size, problems };
  } catch (error) {
    if (!(error instanceof UrdfError)) throw error;
    return { links: 0, joints: 0, problems: [{ ...error.problem, severity: "error" }] };
  }
}
