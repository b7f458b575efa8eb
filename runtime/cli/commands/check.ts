/** Checks manifests and URDF without starting or writing anything. With --json, standard output is one array and no more. */
import { messageOf } from "../../dss/contract/fault.js";
import { manifestNamed } from "../../host/installation.js";
import { checkManifests, type ManifestReport } from "../../node/check.js";
import { checkRobots, isRobotDescription, withSceneRobots } from "../check-urdf.js";
import { command, EXIT, UsageError } from "../command.js";
import { INSTALLED_OPTIONS, PARAMETER_OPTIONS, parametersOf, rootFolder } from "../node-options.js";
import { text } from "../options.js";
import { divertConsole, print, printable } from "../output.js";

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

const countOf = (reports: readonly ManifestReport[], severity: string): number =>
  reports.flatMap((report) => report.problems).filter((problem) => problem.severity === severity).length;

function asText(reports: readonly ManifestReport[]): string {
  const lines = reports.flatMap(({ file, problems }) =>
    problems.map(
      ({ file: included, line, severity, message }) =>
        `${included ?? file}${line ? `:${line}` : ""}: ${severity}: ${message}`,
    ),
  );
  const records = reports.flatMap((report) => report.records).length;
  const robots = reports.filter((report) => "robot" in report).length;
  const manifests = `${counted(reports.length - robots, "manifest")} with ${counted(records, "service")}`;
  const checked = [robots < reports.length && manifests, robots > 0 && counted(robots, "robot description")]
    .filter(Boolean)
    .join(" and ");
  const found = ["error", "warning"].map((severity) => counted(countOf(reports, severity), severity));
  return printable(`${[...lines, `Checked ${checked}: ${found.join(", ")}.`].join("\n")}\n`);
}

export default command({
  operands: "MANIFEST…",
  options: {
    json: { help: "Print an array with one entry per manifest" },
    manifest: { aliases: ["m"], value: text("FILE", "a manifest"), repeatable: true, help: "Check this one too" },
    "in-fleet": { help: "A partner that is missing may be on another node, so it is only a warning" },
    ...PARAMETER_OPTIONS,
    ...INSTALLED_OPTIONS,
  },
  async run({ options, operands }) {
    const names = [...options.manifest, ...operands];
    const robots = names.filter(isRobotDescription);
    const files = names.filter((name) => !robots.includes(name)).map((name) => manifestNamed(name));
    if (names.length === 0) throw new UsageError("Name at least one manifest to check.");
    divertConsole();
    const settings = {
      root: rootFolder(options.root),
      modules: options.services,
      inFleet: options["in-fleet"],
      parameters: parametersOf(options.param, files),
    };
    const manifests = await checkManifests(files, settings).catch((error: unknown): ManifestReport[] => {
      if (!options.json) throw error;
      return files.map((file) => ({
        file,
        records: [],
        problems: [{ severity: "error", message: messageOf(error) }],
      }));
    });
    const reports = await Promise.all(manifests.map((report) => withSceneRobots(report, settings.root)));
    reports.push(...(await checkRobots(robots)));
    print(options.json ? `${JSON.stringify(reports, null, 2)}\n` : asText(reports));
    return countOf(reports, "error") === 0 ? EXIT.clean : EXIT.failure;
  },
});
