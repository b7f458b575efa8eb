/** Lets `dsshost check` read robot descriptions. Their reader belongs to the simulator, and loads only for them. */
import { readFileSync, statSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import type { ManifestReport } from "../node/check.js";
import { builtFile } from "../store/package-files.js";
import type { Problem } from "../xml/tree.js";

/** It has no records, since a description starts no service. */
export interface RobotReport extends ManifestReport {
  readonly robot: { readonly links: number; readonly joints: number };
}

interface Reader {
  checkUrdf(file: string): RobotReport["robot"] & { readonly problems: readonly (Problem & { file: string })[] };
}

/** Goes by the name, or else by the first element. */
export function isRobotDescription(file: string): boolean {
  if (/\.(urdf|xacro)$/i.test(file)) return true;
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > 2 ** 22) return false;
    const text = readFileSync(file, "latin1").replace(/\0|<!--[^]*?(-->|$)/g, "");
    return /<([\w:]+)/.exec(text)?.[1] === "robot";
  } catch {
    return false;
  }
}

export async function checkRobots(files: readonly string[]): Promise<RobotReport[]> {
  if (files.length === 0) return [];
  const reader = (await import(pathToFileURL(builtFile("services/simulation/urdf/check.js")).href)) as Reader;
  return files.map((file) => {
    const { problems, ...robot } = reader.checkUrdf(file);
    const located = problems.map(({ file: source, ...problem }) =>
      source === path.resolve(file) ? problem : { ...problem, file: source },
    );
    return { file, records: [], robot, problems: located };
  });
}
