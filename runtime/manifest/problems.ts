import type { Problem } from "../xml/tree.js";

const problem =
  (severity: Problem["severity"]) =>
  (line: number | undefined, message: string): Problem =>
    line === undefined ? { severity, message } : { severity, line, message };

export const error = problem("error");
export const warning = problem("warning");

/** A problem of a manifest. */
export interface ManifestProblem extends Problem {
  /** An error in a parameter, an include or a `<Set>`. Nothing of the load starts, since the rest may be wrong too. */
  readonly isFatal?: true;
}

export const fatal = (line: number | undefined, message: string): ManifestProblem => ({
  ...error(line, message),
  isFatal: true,
});

export const isFatal = (problem: ManifestProblem): boolean => problem.isFatal === true;
export const isError = ({ severity }: Problem): boolean => severity === "error";

/** "robot.manifest.xml:12", as editors and terminals follow it. */
export const placeOf = (file: string, line: number | undefined): string =>
  line === undefined ? file : `${file}:${line}`;

export const didYouMean = (hint: string | undefined): string => (hint === undefined ? "" : ` Did you mean ${hint}?`);
