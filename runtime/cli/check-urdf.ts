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
  checkSceneRobots(scene: string, root: string): readonly (Problem & { file: string })[];
}

const loadReader = async (): Promise<Reader> =>
  (await import(pathToFileURL(builtFile("services/simulation/urdf/check.js")).href)) as Reader;

/** Without its zero bytes, UTF-16 can be searched as ASCII. */
const searchable = (file: string): string => readFileSync(file, "latin1").replaceAll("\0", "");

/** Adds the problems of the robots that a manifest's scene names. */
export async function withSceneRobots(report: ManifestReport, root: string): Promise<ManifestReport> {
  const files = report.records.flatMap(({ partners }) =>
    partners.flatMap(({ file, exists }) => (exists && file) || []),
  );
  const problems = [...report.problems];
  for (const file of new Set(files)) {
    try {
      if (searchable(file).includes("UrdfEntity")) problems.push(...(await loadReader()).checkSceneRobots(file, root));
    } catch (error) {
      // The manifest's own check names a state file that cannot be read.
      if (!problems.some(({ severity }) => severity === "error")) throw error;
    }
  }
  return { ...report, problems };
}

/** Goes by the name, or else by the first element. */
export function isRobotDescription(file: string): boolean {
  if (/\.(urdf|xacro)$/i.test(file)) return true;
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > 2 ** 22) return false;
    const text = searchable(file).replace(/<!--[^]*?(-->|$)/g, "");
    return /<([\w:]+)/.exec(text)?.[1] === "robot";
  } catch {
    return false;
  }
}

export async function checkRobots(files: readonly string[]): Promise<RobotReport[]> {
  if (files.length === 0) return [];
  const reader = await loadReader();
  return files.map((file) => {
    const { problems, ...robot } = reader.checkUrdf(file);
    const located = problems.map(({ file: source, ...problem }) =>
      source === path.resolve(file) ? problem : { ...problem, file: source },
    );
    return { file, records: [], robot, problems: located };
  });
}
